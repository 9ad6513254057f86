# The warning that the rows with an outcome do not stand for those without one.
#
# The estimate is worked out again for everyone who was enrolled, with each row weighted by the inverse of its learnt
# chance of having the outcome.

# The covariates predict who is missing if they lower the deviance out of fold by this much, which chance hardly does.
least_deviance_gain <- 2
# The shift must be this many of its own standard errors.
clear_shift <- 2.2
attrition_rows <- 2e4

warn_attrition <- function(fit, enrolled) {
  if (is.null(enrolled) && !anyNA(fit$y) || length(fit$covariates) == 0) {
    return(invisible())
  }
  enrolled <- enrolled %||% list(
    covariates = fit$covariates, treated = fit$treated, weights = fit[["sampling_weights"]], cluster = fit$clusters$id,
    place = seq_along(fit$rows)
  )
  responses <- study_responses(fit)
  pattern <- shared_gaps(responses)
  for (first in unique(pattern)) {
    staying <- learn_staying(enrolled, responses[[first]]$observed[enrolled$place] %in% TRUE, fit$estimand)
    for (k in if (!is.null(staying)) which(pattern == first)) {
      shift <- attrition_shift(fit, k, staying$chances[match(seq_along(fit$rows), enrolled$place)])
      if (is.null(shift)) next
      warn(
        "Attrition: who lacks `{fit$outcome[k]}` depends on {ticked(staying$names)}, and so does the effect. For all",
        "the rows, the estimate would move by about {signif(shift$size, 2)}, or {signif(shift$share, 2)} standard",
        "errors. To keep these rows, use `attrition = \"model\"`{where}.",
        where = if (!isTRUE(fit_supports(fit)$attrition)) " in `effect_aipw()` or `effect_weight()`" else "",
        .class = "attrition"
      )
    }
  }
}

# The `chances` that each enrolled row `stays`, among the estimand's population, and the `names` of the covariates that
# tell most. NULL if none predicts it.
learn_staying <- function(enrolled, stays, estimand) {
  rows <- which(!is.na(enrolled$treated) & in_population(enrolled$treated, estimand))
  rows <- rows[spread_rows(length(rows), attrition_rows)]
  if (min(sum(stays[rows]), sum(!stays[rows])) < fewest_modelled_gaps) {
    return(NULL)
  }
  run <- runtime(1)
  covariates <- as_frame(lapply(enrolled$covariates, function(x) {
    x <- apply_labels(x)
    as_covariate(if (is.character(x)) as_used_factor(x) else x, "")
  }), length(stays))
  learner <- learn_stack(learn_glm(), learn_additive(2))
  coding <- new_coding(list(learner), covariates, NULL)
  units <- if (length(unique(enrolled$cluster[rows])) >= 10) cluster_numbers(enrolled$cluster)
  task <- new_task(stays, "being observed", code_points(coding, covariates), coding, units, enrolled$weights)
  regression <- new_regression(learner, task, run, rows)
  split <- fit_splits(list(regression), draw_splits(new_folding(stays, units, 5L, 1L)), run)[[1]]$results[[1]]
  share <- mean(stays[rows])
  deviance <- -2 * length(rows) * (share * log(share) + (1 - share) * log1p(-share))
  if (isTRUE(max(split$record[1:2, "explained"]) * deviance > least_deviance_gain)) {
    gains <- vapply(split_matrices(take_rows(covariates, rows, length(stays))), function(x) {
      best_cut(x, !stays[rows])$gain
    }, 0)
    list(chances = clip_observation(split$fitted[, 1], stays), names = leading_names(gains))
  }
}

# How far the contrast of outcome `k` that moves most would move, as its `size` and as a `share` of its standard error.
# NULL unless that is beyond chance and enough to spoil the interval.
attrition_shift <- function(fit, k, chances) {
  parts <- with_values(arm_parts(fit, 1L), fit)
  own <- lapply(parts[c("values", "member", "weights")], point_column, k)
  fitted <- point_columns(parts$fitted, k, fit$arm) %||% linear_means(fit)
  contrasts <- lapply(list(1, 1 / chances), function(factors) {
    contrast_arms(weighted_arm_means(own$values, fit$arm, own$member * factors, own$weights * factors, fitted))
  })
  sizes <- unname(contrasts[[2]]$estimate - contrasts[[1]]$estimate)
  noise <- sqrt(diag(influence_variance(contrasts[[2]]$influence - contrasts[[1]]$influence, fit$clusters$id)))
  shares <- abs(sizes) / standard_errors(fit)[(k - 1) * length(sizes) + seq_along(sizes)]
  critical <- student_quantile(clear_shift + (length(sizes) > 1) / 4, min(reference_df(fit)))
  worst <- which.max(replace(shares, abs(sizes) <= critical * noise, NA))
  if (isTRUE(shares[worst] > largest_bias)) list(size = sizes[worst], share = shares[[worst]])
}
