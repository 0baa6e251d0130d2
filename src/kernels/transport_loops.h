/* One path's table of transport loops. A template: see kernels/instantiate.h. */
#include "kernels/transport_line_loops.h"
#include "kernels/transport_point_loops.h"
#include "kernels/transport_recall_loops.h"
#include "kernels/transport_series_loops.h"
#include "kernels/transport_tile_loops.h"

#include "kernels/transport_sweep_loops.h"

static const TransportLoops NAME(loops) = {
    NAME(select),          NAME(select_in_tree), NAME(note_tops),      NAME(list_possible),
    NAME(select_among),    NAME(kernel_values),  NAME(exact_values),   NAME(exact_scatter),
    NAME(sweep_doubles),   NAME(sweep_floats),   NAME(list_above),     NAME(to_floats),
    NAME(add_floats),      NAME(distances),      NAME(convolve),       NAME(box_top),
    NAME(box_amplitudes),  NAME(box_moments),    NAME(box_polynomial), NAME(summarize),
    NAME(table_deviation), NAME(shift),          NAME(plan_entries)};
