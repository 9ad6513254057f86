# The fitted score as a further covariate of an outcome.
#
# Where treatment goes to those who would do worst without it, the outcome follows the chance of treatment. That is a
# function of many covariates at once, which a learner finds slowly, and what it misses is just what confounds (Hahn,
# Murray and Carvalho 2020). Only the learners that read the grid see this covariate.

# The score is tried if the residuals follow it at this level. Trying it costs a second fit.
guide_level <- 0.001
# That test reads this many rows, and tells this many ranks of a score apart.
guide_rows <- 2e4
guide_places <- 500

# A column for each of the chances that a score regression gives.
score_logits <- function(scores) as.matrix(to_index(scores, TRUE))

# The `average` of the first splits and its `regressions`, in which each outcome that predicts better with the `scores`
# has been given them.
with_guides <- function(average, scores, folding, run) {
  explained <- function(average, k) utils::tail(average$records[[k]][, "explained"], 1)
  for (k in which(names(average$regressions) == "outcome")) {
    guided <- guided_regression(average$regressions[[k]], average$fitted[[k]], scores, run)
    if (is.null(guided)) next
    regressions <- replace(average$regressions, k, list(guided))
    earlier <- lapply(average$splits, function(split) list(results = replace(split$results, k, list(NULL))))
    tried <- cross_fit(regressions, folding, run, repeat_rule(length(earlier)), earlier = earlier)
    if (isTRUE(explained(tried, k) > explained(average, k))) average <- c(tried, list(regressions = regressions))
  }
  average
}

# The regression with the logits of the `scores` among its covariates, or NULL if its `fitted` means do not need them.
guided_regression <- function(regression, fitted, scores, run) {
  task <- regression$task
  rows <- regression[["rows"]] %||% seq_along(task$y)
  tested <- spread_rows(length(rows), guide_rows)
  arm <- task$points$arm[tested]
  residuals <- task$y[tested] - own_columns(fitted[rows[tested], , drop = FALSE], arm)
  can_see <- is_shrunken(regression$plan$learner) && task$coding$size > 1
  if (!can_see || !follows_logits(residuals, score_logits(some_rows(scores, rows[tested])), arm)) {
    return(NULL)
  }
  logits <- score_logits(scores)
  own <- logits[rows, , drop = FALSE]
  axes <- grid_coding(stats::setNames(asplit(logits, 2), paste0("(score ", seq_len(ncol(logits)), ")")))
  guide <- list(axes = axes, blocks = c(task$coding$blocks, grid_blocks(axes, length(task$coding$grid))))
  task$coding$grid <- c(task$coding$grid, axes)
  task$points <- guided_points(task$points, guide, own)
  if (length(rows) < nrow(logits)) {
    regression$others <- guided_points(regression$others, guide, logits[-rows, , drop = FALSE])
  }
  plan <- c(plan_learner(regression$plan$learner, task, run), list(guide = guide))
  replace(regression, c("plan", "task"), list(plan, task))
}

guided_points <- function(points, guide, logits) {
  if (!is.null(guide)) {
    points$grid <- c(points$grid, Map(place_on_axis, asplit(logits, 2), guide$axes))
    points$blocks <- guide$blocks
  }
  points
}

# A test of a spline in the ranks of each logit.
follows_logits <- function(residuals, logits, arm) {
  places <- (seq_len(guide_places) - 0.5) / guide_places
  spline <- splines::ns(places, knots = c(0.03, 0.12, 0.3, 0.5, 0.7, 0.88, 0.97), Boundary.knots = 0:1)
  terms <- do.call(cbind, lapply(seq_len(ncol(logits)), function(j) {
    x <- logits[, j]
    spline[1 + findInterval(x, sort(x)[ceiling(places * length(x))][-1]), , drop = FALSE]
  }))
  own <- cluster_numbers(as.integer(arm))
  centred <- residuals - (rowsum(residuals, own) / tabulate(own))[own]
  z <- cbind(diag(max(own))[own, , drop = FALSE], terms)
  explained <- sum(cpp_cross(z, cbind(centred)) * least_squares(z, centred, rep(1, length(arm))))
  statistic <- length(arm) * explained / sum(centred^2)
  isTRUE(stats::pchisq(statistic, ncol(terms), lower.tail = FALSE) < guide_level)
}

guided_label <- function(regressions) {
  guided <- Filter(function(regression) !is.null(regression$plan[["guide"]]), regressions)
  if (length(guided) > 0) {
    paste("the propensity score helps to predict", listing(vapply(guided, function(own) own$task$name, "")))
  }
}
