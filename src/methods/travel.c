/* Limited-memory BFGS with a diagonal seed that is itself updated (Gilbert and Lemarechal), so that
 * it learns the variables' units. The line search uses values alone. Within a box, the steps keep
 * to the variables that no bound holds, and are projected. */
#include "methods/travel.h"

#include "kernels/vector.h"
#include "linear/quasi_newton.h"
#include "run/decrease.h"

#include <float.h>
#include <math.h>

/* The steps that are remembered, and the most in one iteration, so that `max_iter` still counts. */
enum { PAIRS = 30, MOST_ITERATION_STEPS = 100 };
/* Enough trials to shorten a step to rounding. */
enum { MOST_TRIALS = 40 };
/* A step that no value confirms may be lost in rounding, and counts as so many. */
enum { HIDDEN_STEP_WEIGHT = 3 };
/* Armijo's share of the first-order decrease. */
static const double SUFFICIENT = 1e-4;
/* A trial moves to the minimum of a parabola, within these factors of the last one. */
static const double LEAST_FACTOR = 0.1, MOST_FACTOR = 1.5;
/* A step, and an iteration, grow by at most this factor, so that a fall without end is seen before
 * it overflows. */
static const double FAR = 1e3;
/* Steps that cost so many Hessians without halving the gradient are slower than Newton's. */
static const double PATIENCE = 8;
/* The same for a built-in problem, whose Newton steps are exact and few. It travels only if that is
 * at least so many steps. */
static const double BUILT_IN_PATIENCE = 0.125, FEWEST_STEPS = 3;
/* Rough gradients are of use while a step promises this multiple of the value's rounding. */
static const double ROUGH_LIMIT = 1e3;

struct Travel {
  Adaptive *adaptive;
  QuasiNewton *memory;
  double *seed; /* the Hessian's diagonal, as learnt */
  double *face, *direction, *step, *change;
  double halved;                  /* the gradient when it last halved */
  double slow_steps;              /* since then */
  double last_share;              /* of the step, that its last lengthening added */
  double hessian_steps, patience; /* the steps that a Hessian costs, and the most slow ones */
};

static void set_seed(Travel *travel) {
  Adaptive *adaptive = travel->adaptive;
  Oracle *oracle = adaptive->oracle;
  const Point *point = &adaptive->point;
  if (oracle->differenced == DIFFERENCED_GRADIENT) {
    vector_copy(oracle->n, oracle->table->metric(oracle, point)->diagonal, travel->seed);
    return;
  }
  if (!oracle_is_fragile(oracle)) {
    oracle_diagonal(oracle, point, travel->seed);
    const double largest = vector_max(oracle->n, travel->seed);
    for (size_t j = 0; j < oracle->n; j++)
      if (!isnormal(travel->seed[j])) travel->seed[j] = largest;
    if (isnormal(largest)) return;
  }
  /* Steepest descent, one typical size long. */
  for (size_t j = 0; j < oracle->n; j++)
    travel->seed[j] = point->gradient[j] * oracle_size(oracle, j, 0);
  const double slope = vector_norm(oracle->n, travel->seed);
  for (size_t j = 0; j < oracle->n; j++)
    travel->seed[j] = slope / pow(oracle_size(oracle, j, 0), 2);
}

Travel *travel_new(Adaptive *adaptive) {
  const Oracle *oracle = adaptive->oracle;
  Runtime *runtime = oracle->runtime;
  const size_t n = oracle->n;
  const bool fragile = oracle_is_fragile(oracle);
  const double hessian_steps =
      fragile ? (double)n + 2
              : (oracle->hessian_cost + 2 * pow((double)n, 3)) / oracle->product_cost;
  const double patience = (fragile ? PATIENCE : BUILT_IN_PATIENCE) * hessian_steps;
  /* Within a box a Newton step takes a solve for each face that it tries. */
  const bool pays = fragile ? oracle->differenced != DIFFERENCED_NOTHING
                            : oracle->lower && oracle->primal_size == 0 && patience >= FEWEST_STEPS;
  if (!pays) return NULL;
  const double affordable = runtime->memory / (2.0 * (double)n * sizeof(double));
  Travel *travel = runtime_alloc(runtime, 1, sizeof(Travel));
  *travel = (Travel){
      .adaptive = adaptive,
      .memory = quasi_newton_new(adaptive->system, (size_t)fmax(fmin(PAIRS, affordable), 3)),
      .seed = runtime_doubles(runtime, n),
      .face = runtime_doubles(runtime, n),
      .direction = runtime_doubles(runtime, n),
      .step = runtime_doubles(runtime, n),
      .change = runtime_doubles(runtime, n),
      .hessian_steps = hessian_steps,
      .patience = fragile ? patience : fmin(patience, (double)n),
      .halved = INFINITY};
  set_seed(travel);
  return travel;
}

/* Scales the seed to the newest pair, then takes the diagonal of its BFGS update. */
static void learn(Travel *travel, const double *move, const double *change) {
  const size_t n = travel->adaptive->oracle->n;
  double *seed = travel->seed;
  const double curvature = vector_dot(n, move, change);
  if (!(curvature > 0)) {
    travel->adaptive->nonconvex |= curvature < 0;
    vector_scale(n, 1 / MOST_FACTOR, seed, seed);
    return;
  }
  quasi_newton_add(travel->memory, move, change);
  double inverse = 0, along = 0;
  for (size_t j = 0; j < n; j++) {
    inverse += change[j] * (change[j] / seed[j]);
    along += move[j] * seed[j] * move[j];
  }
  for (size_t j = 0; j < n; j++) {
    const double kept = fmax(1 - move[j] * seed[j] * move[j] / along, DBL_EPSILON);
    const double next = inverse / curvature * seed[j] * kept + change[j] * (change[j] / curvature);
    if (isnormal(next)) seed[j] = next;
  }
}

/* Returns the decrease that the direction promises to first order. */
static double choose_direction(Travel *travel) {
  const Oracle *oracle = travel->adaptive->oracle;
  const Point *point = &travel->adaptive->point;
  const size_t n = oracle->n;
  double *direction = travel->direction;
  vector_scale(n, -1, point->gradient, direction);
  if (oracle->lower) {
    for (size_t j = 0; j < n; j++)
      travel->face[j] = !oracle_is_held(oracle, j, point->x[j], point->gradient[j]);
    quasi_newton_restrict(travel->memory, travel->face);
    vector_multiply(n, travel->face, direction, direction);
  }
  quasi_newton_before_seed(travel->memory, direction);
  vector_divide(n, direction, travel->seed, direction);
  quasi_newton_after_seed(travel->memory, direction);
  return -vector_dot(n, point->gradient, direction);
}

/* Places the trial at this multiple of the direction, and returns the decrease that it promises. */
static double place(Travel *travel, double length) {
  Adaptive *adaptive = travel->adaptive;
  const size_t n = adaptive->oracle->n;
  vector_scale(n, length, travel->direction, travel->step);
  if (!adaptive_place(adaptive, travel->step)) return NAN;
  return -vector_dot(n, adaptive->point.gradient, travel->step);
}

static double fall_to_trial(const Travel *travel) {
  return travel->adaptive->point.value - adaptive_trial_value(travel->adaptive);
}

/* Where the parabola with this first-order `promise` and this `fall` is lowest. */
static double parabola_factor(double promise, double fall) {
  const double factor = fall < promise ? promise / (promise - fall) / 2 : INFINITY;
  return fmin(fmax(factor, LEAST_FACTOR), MOST_FACTOR);
}

/* A value costs far less than a gradient, so a step that was too short is lengthened first, until
 * the parabola through its last three values says that the next would overshoot. */
static void lengthen(Travel *travel, double length, double promise, double fall) {
  Runtime *runtime = travel->adaptive->oracle->runtime;
  double slope = fall / length, middle = length / 2; /* of the last stretch */
  for (double factor; (factor = parabola_factor(promise, fall)) >= MOST_FACTOR && isfinite(fall) &&
                      length < FAR && !runtime_expired(runtime);) {
    promise = place(travel, factor * length);
    const double further = fall_to_trial(travel);
    if (!(further > fall)) {
      place(travel, length);
      return;
    }
    const double new_slope = (further - fall) / ((factor - 1) * length);
    const double new_middle = (factor + 1) / 2 * length;
    travel->last_share = 1 - 1 / factor;
    length *= factor;
    fall = further;
    const double flattening = (slope - new_slope) / (new_middle - middle);
    if (flattening * (MOST_FACTOR * length - new_middle) > new_slope) return;
    slope = new_slope;
    middle = new_middle;
  }
}

/* Leaves an evaluated, lower trial point, or returns false. */
static bool search_line(Travel *travel) {
  Adaptive *adaptive = travel->adaptive;
  Oracle *oracle = adaptive->oracle;
  const double noise = value_doubt(oracle, adaptive->point.value);
  adaptive_restrain(adaptive, travel->direction);
  double length = travel->last_share = 1;
  for (int trials = 0; trials < MOST_TRIALS && !runtime_expired(oracle->runtime); trials++) {
    double promise = place(travel, length);
    if (isnan(promise)) break;
    const double fall = promise > 0 ? fall_to_trial(travel) : -INFINITY;
    /* Where noise could hide the decrease, exact gradients may still show it. */
    const bool doubtful = !oracle->rough && promise <= noise && fall >= -noise;
    if (fall >= SUFFICIENT * promise || doubtful) {
      const bool fragile = oracle_is_fragile(oracle);
      if (fragile && trials == 0 &&
          fall > value_rounding(oracle, adaptive->point.value) * ROUGH_LIMIT)
        lengthen(travel, length, promise, fall);
      if ((!fragile || oracle_evaluate(oracle, &adaptive->trial)) &&
          measured_decrease(oracle, &adaptive->point, &adaptive->trial, travel->step) > 0)
        return true;
      if (adaptive->trial.value == -INFINITY) break;
      if (oracle->rough && isfinite(adaptive->trial.value) && fall > 0) return true;
    }
    length *= isfinite(fall) ? fmin(parabola_factor(promise, fall), 0.5) : 0.25;
  }
  return false;
}

static bool take_step(Travel *travel, double enough) {
  Adaptive *adaptive = travel->adaptive;
  Oracle *oracle = adaptive->oracle;
  const double promise = choose_direction(travel);
  if (oracle->rough)
    enough = fmax(enough, ROUGH_LIMIT * value_rounding(oracle, adaptive->point.value));
  if (!isfinite(promise) || promise <= (travel->memory->pairs > 0 ? enough : 0)) return false;
  if (!search_line(travel)) return false;
  vector_combine(oracle->n, 1, adaptive->trial.gradient, -1, adaptive->point.gradient,
                 travel->change);
  if (oracle->lower) vector_multiply(oracle->n, travel->face, travel->change, travel->change);
  learn(travel, travel->step, travel->change);
  /* A lengthened step was several, and only the last says how far the next may go. */
  vector_scale(oracle->n, travel->last_share, travel->step, travel->step);
  adaptive_move(adaptive, travel->step);
  monitor_offer(adaptive->monitor, &adaptive->point);
  return true;
}

static void sharpen(Travel *travel) {
  Adaptive *adaptive = travel->adaptive;
  Oracle *oracle = adaptive->oracle;
  if (isfinite(adaptive->point.gradient_noise)) return;
  vector_copy(oracle->n, adaptive->point.x, adaptive->trial.x);
  if (!oracle_evaluate(oracle, &adaptive->trial)) return;
  point_swap(&adaptive->point, &adaptive->trial);
  monitor_offer(adaptive->monitor, &adaptive->point);
}

bool travel_iterate(Travel *travel, double enough) {
  Adaptive *adaptive = travel->adaptive;
  Oracle *oracle = adaptive->oracle;
  Monitor *monitor = adaptive->monitor;
  const bool rough = oracle->differenced == DIFFERENCED_GRADIENT;
  const double most_steps = fmin(travel->hessian_steps, MOST_ITERATION_STEPS);
  const double first = oracle_gradient_norm(oracle, &adaptive->point);
  const double farthest = FAR * fmax(adaptive->reach, 1);
  double steps = 0, gradient = first;
  bool useful = true;
  oracle->rough = rough;
  while (useful && steps < most_steps && gradient > first / 10 && adaptive->reach < farthest &&
         !monitor_done(monitor)) {
    const double before = adaptive->point.value;
    if (!take_step(travel, enough)) {
      useful = false;
      break;
    }
    gradient = oracle_gradient_norm(oracle, &adaptive->point);
    if (gradient < travel->halved / 2) {
      travel->halved = gradient;
      travel->slow_steps = 0;
    }
    const bool hidden = before - adaptive->point.value <= value_rounding(oracle, before);
    steps += hidden ? HIDDEN_STEP_WEIGHT : 1;
    travel->slow_steps++;
    useful = !adaptive->at_edge && travel->slow_steps < travel->patience &&
             !(rough && gradient < monitor->tol);
  }
  oracle->rough = false;
  useful = useful && steps > 0;
  if (!useful && rough && !monitor_done(monitor)) sharpen(travel);
  if (steps > 0) monitor_iteration(monitor, &adaptive->point);
  return useful;
}
