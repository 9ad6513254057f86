# The test of a propensity score's logit or probit for missing terms. The best is added, the model is fitted again, and
# so on.

# The `terms` that the score lacks, with their `p.value`; and at the tested `rows`, the `scores` with those terms.
find_missing_terms <- function(study, scored) {
  rows <- tested_rows(length(scored$y), stored_columns(scored$z))
  model <- list(
    z = scored$z[rows, , drop = FALSE], theta = scored$theta, scores = scored$scores[rows], link = scored$link,
    treated = scored$treated[rows], counts = scored$sampling_weights[rows],
    cluster = if (length(scored$cluster) > 0) scored$cluster[rows]
  )
  model <- with_term(model, NULL)
  candidates <- term_candidates(term_factors(study, scored$order[rows]), model)
  found <- data.frame(term = character(), p.value = numeric())
  while (length(candidates$term) > 0 && nrow(found) < most_missing_terms) {
    logs <- term_log_p(candidates, model)
    best <- which.min(logs)
    if (logs[best] > log(term_level)) break
    found[nrow(found) + 1, ] <- list(candidates$term[best], exp(logs[best]))
    model <- with_term(model, candidates$values[, best])
  }
  list(terms = found, rows = rows, scores = model$scores)
}

# The model with one more column, if any, and each row's `gradient` and `information`. A trace of each row stays at its
# last score, so that a term which separates the arms has a finite coefficient.
with_term <- function(model, values) {
  if (!is.null(values)) {
    model$z <- cbind(model$z, values)
    ones <- model$counts * (model$treated + 1e-3 * model$scores + 1e-8)
    zeros <- model$counts * (1 + 1e-3 + 2e-8) - ones
    fit <- fit_binary(model$z, model$link, zeros, ones, c(model$theta, 0))
    model$theta <- if (fit$converged) fit$theta else c(model$theta, 0)
    if (fit$converged) model$scores <- fit$scores
  }
  link <- link_ratios(model$z, model$theta, model$link)
  model$gradient <- model$counts * (model$treated * link$up - (!model$treated) * link$down)
  model$information <- model$counts * link$up * link$down
  model
}
