/* Both ends of a fit whose rows are in other processes. A question travels as a list, and asks at
 * once for all that the fit may want at its point, since it is the exchange that is dear. R keeps
 * the last answers, so asking again costs nothing. */
#include "bridge/glm.h"
#include "kernels/vector.h"

#include <math.h>

typedef struct Remote {
  Rows rows;
  SEXP source;
  const struct Remote *parent; /* NULL for the rows themselves */
  View view;                   /* that makes these rows from the parent's */
  size_t depth;
} Remote;

/* The questions that travel together with `question`. Returns their number. */
static size_t bundle(const Rows *rows, const Question *question, Ask *asks) {
  size_t count = 0;
  if (!question->at) {
    for (int ask = ASK_SURVEY; ask <= ASK_CENTRES; ask++) asks[count++] = (Ask)ask;
    return count;
  }
  if (question->barrier.strength > 0) asks[count++] = ASK_EDGE;
  asks[count++] = ASK_LOSS;
  asks[count++] = ASK_HESSIAN;
  if (question->mean_weight > 0) asks[count++] = ASK_PINNED;
  if (!question->band && !family_is_convex(&rows->family)) {
    asks[count++] = ASK_MAGNITUDE;
    asks[count++] = ASK_INFORMATION;
  }
  /* Last, so that the answer also serves the same question without a line. */
  if (question->direction) asks[count++] = ASK_LINE;
  return count;
}

static SEXP pack_view(const Remote *remote) {
  const View *view = &remote->view;
  const size_t n = remote->parent->rows.columns;
  Results packed = results_begin();
  results_number(&packed, "kind", view->kind);
  results_number(&packed, "columns", (double)view->columns);
  results_number(&packed, "mean_weight", view->mean_weight);
  if (view->matrix) results_add(&packed, "matrix", new_doubles(n * view->columns, view->matrix));
  if (view->at) results_add(&packed, "at", new_doubles(n, view->at));
  return results_end(&packed);
}

static SEXP pack_question(const Remote *remote, const Question *question) {
  Results packed = results_begin();
  SEXP views = Rf_allocVector(VECSXP, (R_xlen_t)remote->depth);
  results_add(&packed, "views", views);
  for (const Remote *link = remote; link->parent; link = link->parent)
    SET_VECTOR_ELT(views, (R_xlen_t)link->depth - 1, pack_view(link));
  if (question->at) {
    results_add(&packed, "at", new_doubles(remote->rows.columns, question->at));
    results_number(&packed, "strength", question->barrier.strength);
    results_number(&packed, "reach", question->barrier.reach);
    results_number(&packed, "mean_weight", question->mean_weight);
    if (question->band)
      results_add(&packed, "band",
                  new_doubles(2, (double[]){question->band->lower, question->band->upper}));
    if (question->direction)
      results_add(&packed, "direction", new_doubles(remote->rows.columns, question->direction));
  }
  return results_end(&packed);
}

SEXP pack_remote_point(const Rows *rows, const double *at) {
  return pack_question((const Remote *)rows, &(Question){.at = at});
}

static void exchange(const Remote *remote, const Question *question, double *out) {
  const Rows *rows = &remote->rows;
  Ask asks[ASK_PRODUCT];
  const size_t count = bundle(rows, question, asks);
  size_t length = 0;
  size_t first = 0;
  for (size_t k = 0; k < count; k++) {
    if (asks[k] == question->ask) first = length;
    length += rows_answer_size(asks[k], rows->columns);
  }
  SEXP packed = PROTECT(pack_question(remote, question));
  SEXP call = PROTECT(Rf_lang2(field_function(remote->source, "ask"), packed));
  SEXP sums = PROTECT(Rf_eval(call, R_BaseEnv));
  if (TYPEOF(sums) != REALSXP || (size_t)XLENGTH(sums) < length)
    input_error("The shards did not answer with sums of the expected size.");
  vector_copy(rows_answer_size(question->ask, rows->columns), REAL_RO(sums) + first, out);
  UNPROTECT(3);
}

/* The answer of a view that is part of a `whole`, which has usually been asked before. */
static void pick_answer(const Remote *remote, const Question *question, double *out) {
  const Remote *parent = remote->parent;
  const View *part = &remote->view;
  Runtime *runtime = remote->rows.runtime;
  const size_t n = parent->rows.columns;
  const Remote whole = {parent->rows,
                        parent->source,
                        parent,
                        {.kind = VIEW_BASIS, .columns = n, .matrix = part->whole},
                        remote->depth};
  bool identity = true;
  for (size_t k = 0; k < n * n; k++) identity &= part->whole[k] == (k % (n + 1) == 0);
  const size_t size = rows_answer_size(question->ask, n);
  double *sums = runtime_alloc_raw(runtime, size, sizeof(double));
  exchange(identity ? parent : &whole, question, sums);
  for (size_t k = 0; k < size; k++)
    if (question->ask == ASK_SURVEY ||
        !(part->dropped[k % n] || (size > n && part->dropped[k / n])))
      *out++ = sums[k];
  runtime_free(runtime, sums);
}

static void answer(Rows *rows, const Question *question, double *out) {
  const Remote *remote = (const Remote *)rows;
  (remote->view.whole && !question->at ? pick_answer : exchange)(remote, question, out);
}

static Rows *view(Rows *rows, const View *view) {
  const Remote *parent = (const Remote *)rows;
  Remote *remote = runtime_alloc(rows->runtime, 1, sizeof(Remote));
  *remote = (Remote){*rows, parent->source, parent, *view, parent->depth + 1};
  remote->rows.columns = view->columns;
  if (view->kind == VIEW_MOVES) remote->rows.family = rows_moves_family();
  return &remote->rows;
}

Rows *unpack_remote_rows(Runtime *runtime, SEXP source, Family family) {
  Remote *remote = runtime_alloc(runtime, 1, sizeof(Remote));
  *remote = (Remote){.rows = {.runtime = runtime,
                              .columns = field_count(source, "columns"),
                              .family = family,
                              .remote = true,
                              .pass_cost = INFINITY,
                              .answer = answer,
                              .view = view},
                     .source = source};
  return &remote->rows;
}

static Rows *unpack_view(Rows *rows, SEXP packed) {
  const size_t kind = field_count(packed, "kind");
  const size_t n = rows->columns;
  View made = {.kind = (ViewKind)kind,
               .columns = field_count(packed, "columns"),
               .mean_weight = field_number(packed, "mean_weight")};
  if (kind > VIEW_MOVES || made.columns == 0) input_error("The question is damaged.");
  if (kind != VIEW_PINNED) made.matrix = field_doubles(packed, "matrix", n * made.columns);
  if (kind != VIEW_BASIS) made.at = field_doubles(packed, "at", n);
  return rows->view(rows, &made);
}

/* The rows of the `model` in the views of the `question`. */
static Sample *viewed_sample(Runtime *runtime, SEXP args) {
  Rows *rows = &unpack_sample(runtime, field_list(args, "model"))->rows;
  SEXP views = field_list(field_list(args, "question"), "views");
  for (R_xlen_t k = 0; k < XLENGTH(views); k++) rows = unpack_view(rows, VECTOR_ELT(views, k));
  return (Sample *)rows;
}

/* The very linear predictors that the fit saw. Rounded otherwise, one on an edge may fall off. */
SEXP call_glm_viewed_predictor(Runtime *runtime, SEXP args) {
  const Sample *sample = viewed_sample(runtime, args);
  const double *at = field_doubles(field_list(args, "question"), "at", sample->rows.columns);
  SEXP eta = Rf_allocVector(REALSXP, (R_xlen_t)sample->regression.design->rows);
  sample_predictor(sample, at, REAL(eta));
  return eta;
}

/* X'W X in that view, for the given `weights`. */
SEXP call_glm_viewed_gram(Runtime *runtime, SEXP args) {
  const Design *design = viewed_sample(runtime, args)->regression.design;
  const double *weights = field_doubles(args, "weights", design->rows);
  SEXP gram = PROTECT(Rf_allocMatrix(REALSXP, (int)design->columns, (int)design->columns));
  design_gram(design, weights, REAL(gram));
  UNPROTECT(1);
  return gram;
}

/* The answers of one `model` to a `question` from answer(), one after the other. */
SEXP call_glm_answer(Runtime *runtime, SEXP args) {
  Sample *sample = viewed_sample(runtime, args);
  Rows *rows = &sample->rows;
  SEXP packed = field_list(args, "question");
  Question question = {
      .at = has_field(packed, "at") ? field_doubles(packed, "at", rows->columns) : NULL,
      .direction =
          has_field(packed, "direction") ? field_doubles(packed, "direction", rows->columns) : NULL,
      .barrier = {field_number_or(packed, "strength", 0), field_number_or(packed, "reach", 0)},
      .mean_weight = field_number_or(packed, "mean_weight", 0)};
  Family band = {.loss = LOSS_BAND};
  if (has_field(packed, "band")) {
    band.lower = field_doubles(packed, "band", 2)[0];
    band.upper = field_doubles(packed, "band", 2)[1];
    question.band = &band;
  }
  Ask asks[ASK_PRODUCT];
  const size_t count = bundle(rows, &question, asks);
  size_t length = 0;
  for (size_t k = 0; k < count; k++) length += rows_answer_size(asks[k], rows->columns);
  SEXP sums = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)length));
  double *out = REAL(sums);
  for (size_t k = 0; k < count; k++) {
    question.ask = asks[k];
    if (asks[k] == ASK_LOSS)
      sample_loss_and_hessian(sample, &question, out);
    else if (asks[k] != ASK_HESSIAN)
      rows->answer(rows, &question, out);
    out += rows_answer_size(asks[k], rows->columns);
  }
  UNPROTECT(1);
  return sums;
}
