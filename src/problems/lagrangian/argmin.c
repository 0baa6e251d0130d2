/* The domain of f is known only to argmin(), so f cannot be probed at will. But y = argmin(s') lies
 * in the domain, and so does the segment from x to y. Along it f + <s, .> must be least at x, and
 * f + <s', .> at y. A wrong x has a slope there, which shows as a fall towards one of two opposite
 * moves of s. A fall refutes argmin(), while finding none is only evidence. */
#include "problems/lagrangian/argmin.h"

#include "kernels/vector.h"

#include <float.h>
#include <math.h>

/* A move of s should change x by a share between these: far above rounding, and still local. */
static const double LEAST_CHANGE = 1e-4, MOST_CHANGE = 1;
enum { MOST_RESIZINGS = 20, PROBES = 5 };
/* The factor between two sizes of a move, and between two probes of a segment. */
static const double SHRINKING = 8;
/* A fall below this share of the values is harmless, as from an argmin() that iterates. */
static const double HARMLESS = 1e-8;
/* A fall must exceed the rounding that was seen by this factor. */
static const double CLEAR = 100;

typedef struct {
  const UserPrimal *user;
  size_t size;
  const double *s, *x;
  double value, terms, slack; /* f(x), and the size of the terms of f(x) + <s, x> */
  double *move, *moved, *y, *probe;
} Search;

/* Sets y = argmin(s + length * move), and returns its distance from x relative to their sizes. */
static double change_at(Search *search, double length) {
  const size_t size = search->size;
  vector_combine(size, 1, search->s, length, search->move, search->moved);
  search->user->argmin(search->user->data, search->moved, search->y);
  if (!vector_finite(size, search->y)) return INFINITY;
  vector_combine(size, 1, search->y, -1, search->x, search->probe);
  const double distance = vector_norm(size, search->probe), norm = vector_norm(size, search->x);
  return norm > 0 ? distance / norm : distance > 0 ? MOST_CHANGE : 0;
}

/* Resizes the move until y is at a useful distance, or the best that there is. False if y is not
 * finite. */
static bool find_neighbour(Search *search, double *length) {
  double change = change_at(search, *length);
  for (int k = 0; k < MOST_RESIZINGS && change < LEAST_CHANGE; k++)
    change = change_at(search, *length *= SHRINKING);
  for (int k = 0; k < MOST_RESIZINGS && change > MOST_CHANGE; k++)
    change = change_at(search, *length /= SHRINKING);
  return isfinite(change);
}

/* How f + <s, .> rises from x to x + t (y - x), and in `other` how f + <s', .> does. */
static double rise_at(Search *search, double t, double *other) {
  const size_t size = search->size;
  double *probe = search->probe;
  for (size_t i = 0; i < size; i++)
    probe[i] = t == 1 ? search->y[i] : search->x[i] + t * (search->y[i] - search->x[i]);
  const double rise = search->user->value(search->user->data, probe) - search->value;
  vector_add(size, -1, search->x, probe);
  *other = rise + vector_dot(size, search->moved, probe);
  return rise + vector_dot(size, search->s, probe);
}

static double segment_excess(Search *search) {
  double at_y = 0, other = 0;
  const double rise = rise_at(search, 1, &at_y);
  if (!isfinite(rise)) return 0;
  double fall = fmax(-rise, at_y), t = 1;
  for (int k = 0; k < PROBES; k++) {
    t /= SHRINKING;
    const double here = rise_at(search, t, &other);
    if (isfinite(here)) fall = fmax(fall, fmax(-here, at_y - other));
  }
  const double terms = search->terms + fabs(rise) + fabs(at_y);
  double noise = DBL_EPSILON * terms + DBL_MIN;
  if (!(fall > search->slack + HARMLESS * fmin(terms, 1) + CLEAR * noise)) return 0;
  /* Terms can cancel inside f. Moves of x in its last digits show what that costs. */
  for (int k = 1; k <= PROBES; k++)
    noise = fmax(noise, fabs(rise_at(search, k * CLEAR * DBL_EPSILON / LEAST_CHANGE, &other)));
  return fall > CLEAR * noise ? fall : 0;
}

double argmin_excess(Runtime *runtime, const UserPrimal *user, size_t size, const double *s,
                     const double *x, double slack) {
  Search search = {.user = user,
                   .size = size,
                   .s = s,
                   .x = x,
                   .value = user->value(user->data, x),
                   .slack = slack,
                   .move = runtime_doubles(runtime, size),
                   .moved = runtime_doubles(runtime, size),
                   .y = runtime_doubles(runtime, size),
                   .probe = runtime_doubles(runtime, size)};
  vector_multiply(size, s, x, search.probe);
  search.terms = fabs(search.value) + vector_norm1(size, search.probe);
  const double norm = vector_norm(size, s), typical = norm > 0 ? norm / sqrt((double)size) : 1;
  /* One move is in proportion to each slope and one is not, for variables in any units. */
  for (int round = 0; round < 2; round++) {
    for (size_t i = 0; i < size; i++) {
      const double place = (double)i + 1 + round * (double)size;
      search.move[i] = sin(place * place) * (round == 0 && s[i] != 0 ? s[i] : typical);
    }
    double length = 1 / SHRINKING;
    for (int side = 0; side < 2; side++, length = -length) {
      runtime_expired(runtime);
      const double excess = find_neighbour(&search, &length) ? segment_excess(&search) : 0;
      if (excess > 0) return excess;
    }
  }
  return 0;
}
