/* The default method. */
#include "methods/edges.h"

void auto_minimize(Monitor *monitor, const Point *start, const Settings *settings) {
  Descent *descent = descent_new(monitor, start, settings);
  const char *cause = descent_run_to_edge(&descent, monitor, settings);
  if (cause) monitor_stuck(monitor, *cause ? cause : NULL);
}
