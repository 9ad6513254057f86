# The result of effect_quantile().

new_quantile_fit <- function(call, request, probs) {
  run <- request$run
  outcome <- request$study[c("y", "outcome")]
  request$study <- index_study(request$study)
  request$settings$outcome <- allow_separation(request$settings$outcome)
  crossed <- cross_fit_arms(request$study, request$known, request$settings, run)
  parts <- index_parts(request, crossed)
  study <- replace(parts$study, names(outcome), outcome)
  # The distributions are found in the sorted rows, so that not even rounding depends on the order of the data.
  sorted <- sort_study(study, crossed$order)
  model <- list(
    designs = threshold_designs(sorted, crossed[["cell_means"]] %||% crossed$outcomes),
    uptake = Filter(length, crossed[["uptake"]][c("chances", "stands_for")])
  )
  found <- fit_distributions(sorted, model, probs, lapply(parts$weighting, `[`, crossed$order), run)
  restore <- function(values) lapply(values, in_input_order, crossed$order)
  model <- lapply(model, restore)
  for (name in c("common", "edges")) {
    by_row <- names(Filter(is.matrix, found[[name]]))
    found[[name]][by_row] <- restore(found[[name]][by_row])
  }
  curves <- distribution_fields(study, found, parts, request$level, crossed$order)
  found$common <- NULL
  cells <- quantile_cells(study, list(found), probs, list(parts$weighting), crossed$order)
  pairs <- contrast_pairs(length(cells$means), length(probs))
  study[c("title", "outcome", "probs")] <- list(study$outcome, paste("quantile", distinct_labels(probs)), probs)
  means <- new_arm_means(cells$means, cells$influence, as_taken(study)$arm)
  vcov <- contrast_influence(t(contrast_influence(cells$spread$vcov, length(probs))), length(probs))
  df <- rep(parts$spread$df[seq_len(nlevels(study$arm) - 1)], length(probs))
  fit <- do.call(new_fit, quote = TRUE, c(
    list(
      "semicausal_quantile", call, "Doubly robust quantile effects (cross-fitted)", study,
      stats::setNames(contrast_arms(means)$estimate, contrast_names(study)),
      asymptotic_inference(vcov, df), request$level, parts$details
    ),
    parts$fields[!names(parts$fields) %in% c("arm_means", "conditional_means")], curves,
    list(
      arm_means = means, inverted = cells$invert(pairs$first, pairs$second, "difference"), model = model,
      quantiles = cells[c("ladders", "correlation", "spread")],
      headline = c(if (has_instrument(study)) first_stage_lines(parts), Atoms = atom_label(study, cells$means)),
      assumes = if (has_instrument(study)) instrument_assumption(study)
    )
  ))
  warn_unreliable_quantiles(fit)
  fit
}

# What robust_parts() gives for the targets of the indexes, after their checks.
index_parts <- function(request, crossed) {
  effect <- robust_effect(crossed, request$run)
  if (has_instrument(request$study)) {
    return(instrument_parts(request, crossed, effect))
  }
  parts <- robust_parts(request$study, crossed, effect)
  check_robust(crossed, effect, parts$spread, request$run, 1)
  parts$fields$observation <- parts$fields[["observation"]][1]
  parts
}

# The fields `distributions` and `test`.
distribution_fields <- function(study, found, parts, level, order) {
  if (isTRUE(study[["survey"]]$finite)) study$survey$trend <- found$common$fitted
  shares <- do.call(rbind, lapply(found$distributions, share_at, found$thresholds))
  curves <- list(
    at = found$thresholds, risks = shares, sizes = taken_sizes(study, parts$weighting$weights) + 0 * shares,
    vcov = study_spread(study, found$common$influence, parts$weighting, order = order)$vcov,
    df = min(reference_df(c(parts$spread["df"], study))), is_signed = has_instrument(study)
  )
  bands <- curve_bands(curves, as_taken(study), level, "value", "Test that the distributions are the same")
  list(distributions = bands$curves, test = bands$test)
}

# A value is an atom if it has so many `rows`, and this `share` of them. A top code hides more, and so needs less.
least_atom <- c(rows = 10, share = 0.05, top_share = 0.01)

# A quantile at a value that many rows share cannot move with small effects, and at a top code it hides large ones.
atom_label <- function(study, quantiles) {
  values <- sort(unique(quantiles))
  shares <- tabulate(match(study$y, values), length(values)) / sum(!is.na(study$y))
  is_top <- values == max(study$y, na.rm = TRUE)
  least <- ifelse(is_top, least_atom[["top_share"]], least_atom[["share"]])
  atoms <- which(shares >= least & shares * sum(!is.na(study$y)) >= least_atom[["rows"]])
  if (length(atoms) > 0) {
    labels <- paste0(
      signif(values, 6), " (", signif(100 * shares, 2), "% of rows", ifelse(is_top, ", the top", ""), ")"
    )
    paste("some quantiles are at", listing(labels[atoms], 4))
  }
}

warn_unreliable_quantiles <- function(fit) {
  open <- unique(rep(fit$probs, each = nlevels(fit$arm) - 1)[rowSums(is.infinite(confint(fit))) > 0])
  if (has_instrument(fit) && fit$strength < weak_strength) {
    warn_weak_instrument(fit, fit$strength, paste(
      "the compliers' quantiles and their intervals are unreliable. `effect_late()` has an interval for their mean",
      "effect that still holds."
    ))
  } else if (length(open) > 0) {
    warn(
      "The data have too few {who} in the tails to bound the effect at `probs` of {listing(open)}, so",
      "{cli::qty(length(open))}{?that interval is/those intervals are} infinite. Choose `probs` nearer to 0.5.",
      who = if (has_instrument(fit)) "compliers" else "rows", .class = "too_small"
    )
  }
}

#' @export
summary.semicausal_quantile <- function(object, ...) {
  with_complier_table(with_learner_table(NextMethod(), object$learners), object)
}

#' @export
glance.semicausal_quantile <- function(x, ...) {
  table <- cbind(NextMethod(), statistic = x$test$statistic[[1]], p.value = x$test$p.value)
  if (has_instrument(x)) cbind(table, complier_glance(x)) else table
}

arm_parts.semicausal_quantile <- function(fit, population) { # nolint: object_name_linter.
  new_arm_parts(fit$arm_means, fit$membership, fit$weights, cells = group_quantiles)
}

has_given_scores.semicausal_quantile <- function(fit) fit$given_scores # nolint: object_name_linter.
