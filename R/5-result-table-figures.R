# The figures of results_table(), as tidy() gives them.

# Rows of one `measure`. `table` has some of the columns of tidy().
figure_rows <- function(measure, arm, table) {
  blank <- list(estimate = NA_real_, conf.low = NA_real_, conf.high = NA_real_, p.value = NA_real_)
  data.frame(measure, arm, utils::modifyList(blank, as.list(table)[intersect(names(blank), names(table))]))
}

# For one result, a list of blocks. Each has the `figures` of one outcome, time, quantile or population, its `title`,
# the `kind` of its means, and the `floors` of its p-values.
result_blocks <- function(fit, level) {
  is_fit <- inherits(fit, "semicausal_fit")
  if (is_fit) require_outcome(fit)
  own <- tidy(fit, conf.level = level)
  if (!is_fit || !isTRUE(fit_supports(fit)$means)) {
    return(list(term_block(fit, own)))
  }
  fit$arm <- fit_arm(fit)
  contrasts <- nlevels(as_taken(fit)$arm) - 1
  lapply(split(seq_len(nrow(own)), (seq_len(nrow(own)) - 1) %/% contrasts), function(rows) {
    place <- coefficient_place(fit, rows[1])
    outcome <- shown_name(fit, fit$outcome[place$point])
    title <- toString(c(outcome, if (population_count(fit) > 1) own$term[rows]))
    c(comparison_block(fit, own[rows, ], place, level), list(title = title, floors = p_floors(fit)[rows]))
  })
}

# The block of the `effects` at one `place` of coefficient_place().
comparison_block <- function(fit, effects, place, level) {
  arms <- levels(as_taken(fit)$arm)
  cells <- seq_along(arms) + length(arms) * (place$point - 1)
  counts <- cell_counts(fit)[cells, ]
  response <- study_responses(fit)[[place$point]]
  kind <- fit[["measure"]] %||%
    if (!anyNA(counts$events)) "risk" else if (is.null(fit[["probs"]])) "mean" else "quantile"
  parts <- tryCatch(fit_parts(fit, "", place$population, "means"), semicausal_unsupported = function(e) NULL)
  compare <- function(scale) tidy(compare_at(fit, parts, scale, level, place$point, place$population))
  means <- if (!is.null(parts)) {
    table <- compare("mean")
    table[match(arms, table$arm), ]
  } else if (population_count(fit) == 1 && !is.null(fit[["arm_means"]])) {
    list(estimate = unname(fit$arm_means$estimate[cells]))
  }
  # A ratio needs a true zero.
  has_ratio <- !is.null(parts) && response$ends[1] >= 0
  ratios <- if (has_ratio) tryCatch(compare("ratio"), semicausal_ratio = function(e) NULL)
  figures <- rbind(
    figure_rows("n", arms, list(estimate = counts$n)),
    if (!anyNA(counts$events)) figure_rows("events", arms, list(estimate = counts$events)),
    if (!is.null(means)) figure_rows("mean", arms, means),
    figure_rows("difference", arms[-1], effects),
    if (!is.null(ratios)) figure_rows("ratio", arms[-1], ratios),
    if (kind == "risk") figure_rows("nnt", arms[-1], numbers_needed(effects))
  )
  list(figures = figures, kind = kind, adjusted = effects[["adj.p.value"]])
}

# One over the differences in `effects`, taken in the direction of the estimate. Where a difference's interval holds
# zero, that of its inverse reaches infinity. An instrument can give differences beyond 1, which no risks have.
numbers_needed <- function(effects) {
  direction <- ifelse(effects$estimate < 0, -1, 1)
  ends <- pmin(cbind(effects$conf.low, effects$conf.high) * direction, 1)
  needed <- list(
    estimate = 1 / abs(effects$estimate), conf.low = 1 / pmax(ends[, 1], ends[, 2]),
    conf.high = 1 / pmax(pmin(ends[, 1], ends[, 2]), 0)
  )
  lapply(needed, replace, which(abs(effects$estimate) > 1 + 1e-9), NA)
}

# The block of a result that compares no arm means, or has compared them already: a row for each of its `terms`.
term_block <- function(fit, terms) {
  is_arms <- inherits(fit, "semicausal_arms")
  if (is_arms && is_curve(fit)) {
    abort("A curve has no table. Use `plot()`, or subgroups as in `by = ~ cut({fit$by}, 3)`.", .class = "unsupported")
  }
  labels <- if (is_arms) comparison_labels(fit) else terms$term
  figures <- figure_rows("term", labels, terms)
  if (!is.null(terms[["lower"]])) {
    figures <- rbind(figures, figure_rows("bounds", labels, list(conf.low = terms$lower, conf.high = terms$upper)))
  }
  outcome <- if (length(fit[["outcome"]]) > 1) outcome_titles(fit) else fit[["outcome"]] %||% deparse1(fit$formula[[2]])
  list(
    figures = figures, is_ratio = is_ratio(fit), title = toString(shown_name(fit, outcome)),
    floors = if (!is.null(terms[["p.value"]])) p_floors(fit),
    has_one_unit = is_arms && length(outcome_titles(fit)) == 1,
    counts = if (is_arms) saved_counts(fit), test = if (is_arms) fit[["test"]]
  )
}

comparison_labels <- function(x) {
  terms <- x$terms
  subgroup <- saved_counts(x)$subgroup
  has_arm <- x$scale == "mean" || length(unique(terms$arm)) > 1
  pieces <- Filter(length, list(
    terms[["outcome"]], if (anyNA(subgroup)) terms[["group"]] else subgroup,
    if (has_arm) paste(x$treatment$name, "=", terms$arm)
  ))
  if (length(pieces) == 0) "All rows" else do.call(paste, c(pieces, sep = ", "))
}
