# The warning that the rows with an outcome do not stand for those without one.
#
# The estimate is worked out again for everyone who was enrolled, with each row weighted by the inverse of its learnt
# chance of having the outcome, given its arm, covariates and block.

# The covariates predict who is missing if they lower the deviance out of fold by this much, which chance hardly does.
least_deviance_gain <- 2
# The effect must follow those chances by this many standard errors.
clear_shift <- 2.2
# The chances are learnt from this many rows, which bounds the time.
attrition_rows <- 2e4
# Losses that have nothing to do with the treatment taken pass its test with this chance.
uptake_loss_level <- 0.97

warn_attrition <- function(fit, enrolled) {
  if (is.null(enrolled) && !anyNA(fit$y)) {
    return(invisible())
  }
  enrolled <- enrolled %||% list(
    covariates = fit$covariates, arm = fit$arm, weights = fit[["sampling_weights"]], cluster = fit$clusters$id,
    block = fit[["blocks"]]$id, place = seq_along(fit$rows)
  )
  responses <- study_responses(fit)
  pattern <- shared_gaps(responses)
  for (first in unique(pattern)) {
    stays <- responses[[first]]$observed[enrolled$place] %in% TRUE
    reasons <- attrition_reasons(fit, enrolled, stays)
    # The times or quantiles of one outcome share a warning.
    for (points in split(which(pattern == first), if (is.null(fit[["title"]])) which(pattern == first) else 1)) {
      shifts <- do.call(c, lapply(reasons, function(reason) {
        lapply(Filter(length, lapply(points, attrition_shift, fit = fit, factors = reason$factors)), c, reason["names"])
      }))
      if (length(shifts) == 0) next
      warn(
        "Attrition: who lacks `{fit[['title']] %||% fit$outcome[points]}` depends on {ticked(shift$names)}, and that",
        "changes the answer. For all the rows, the estimate would move by about {signif(shift$size, 2)}, or",
        "{signif(shift$share, 2)} standard errors. To keep these rows, use `attrition = \"model\"`{where}.",
        shift = shifts[[which.max(vapply(shifts, `[[`, 0, "share"))]],
        where = if (!isTRUE(fit_supports(fit)$attrition)) " in `effect_aipw()` or `effect_weight()`" else "",
        .class = "attrition"
      )
    }
  }
}

# For each thing that predicts who `stays`, its `names`, and the `factors` by which the fit's rows would undo that.
attrition_reasons <- function(fit, enrolled, stays) {
  place <- match(seq_along(fit$rows), enrolled$place)
  staying <- learn_staying(enrolled, stays, fit[["blocks"]]$name)
  by_uptake <- if (!is.null(enrolled[["taken"]])) uptake_factors(enrolled, stays)
  Filter(length, list(
    if (!is.null(staying)) list(names = staying$names, factors = attrition_factors(fit, staying$chances[place, ])),
    if (!is.null(by_uptake)) list(names = fit$uptake$name, factors = by_uptake[place])
  ))
}

# Those who refuse a treatment are often lost more, which changes who stands for the compliers. NULL unless the losses
# within an instrument's arms differ by the treatment, beyond chance.
uptake_factors <- function(enrolled, stays) {
  arm <- replace(as.integer(enrolled$arm), is.na(enrolled$arm) | is.na(enrolled$taken), 0L)
  enrolled$taken[arm == 0] <- 0L
  shares <- stats::ave(stays, arm)
  moments <- (stays - shares) * (enrolled$taken - stats::ave(enrolled$taken, arm)) * outer(arm, 1:2, "==")
  unit <- if (!is.null(enrolled$cluster)) cluster_numbers(enrolled$cluster)
  statistics <- colSums(moments)^2 / diag(influence_variance(moments, unit))
  if (sum(statistics, na.rm = TRUE) > stats::qchisq(uptake_loss_level, sum(!is.na(statistics)))) {
    shares / stats::ave(stays, arm, enrolled$taken)
  }
}

# The `chances` that each enrolled row `stays` in each arm, and the `names` of the covariates that tell most. NULL if
# nothing predicts it.
learn_staying <- function(enrolled, stays, block_name) {
  rows <- which(!is.na(enrolled$arm))
  rows <- rows[spread_rows(length(rows), attrition_rows)]
  columns <- lapply(enrolled$covariates, function(x) {
    x <- apply_labels(x)
    as_covariate(if (is.character(x)) as_used_factor(x) else x, "")
  })
  # Pairs are too small to show their own losses.
  blocks <- max(enrolled$block, 1)
  if (blocks > 1 && blocks <= length(stays) / 10) columns[[block_name]] <- factor(enrolled$block)
  if (length(columns) == 0 || min(sum(stays[rows]), sum(!stays[rows])) < fewest_modelled_gaps) {
    return(NULL)
  }
  run <- runtime(1)
  covariates <- as_frame(columns, length(stays))
  learner <- learn_stack(learn_glm(), learn_additive(2))
  coding <- new_coding(list(learner), covariates, NULL)
  arm <- replace(enrolled$arm, is.na(enrolled$arm), enrolled$arm[rows[1]])
  units <- if (length(unique(enrolled$cluster[rows])) >= 10) cluster_numbers(enrolled$cluster)
  task <- new_task(stays, "staying", with_arm(code_points(coding, covariates), arm), coding, units, enrolled$weights)
  regression <- new_regression(learner, task, run, rows)
  result <- fit_splits(list(regression), draw_splits(new_folding(stays, units, 5L, 1L)), run)[[1]]$results[[1]]
  share <- mean(stays[rows])
  deviance <- -2 * length(rows) * (share * log(share) + (1 - share) * log1p(-share))
  if (isTRUE(max(result$record[1:2, "explained"]) * deviance > least_deviance_gain)) {
    gains <- vapply(split_matrices(covariates), function(x) {
      sum(vapply(split(rows, arm[rows], drop = TRUE), function(own) max(best_cut(x[own], !stays[own])$gain, 0), 0))
    }, 0)
    list(chances = clip_observation(result$fitted, stays), names = leading_names(gains))
  }
}

# How many enrolled rows each row of a fit stands for, given its `chances` of staying in each arm. A score that was
# fitted to the rows that stayed has made their arms alike already, so the factor is then the same in all arms.
attrition_factors <- function(fit, chances) {
  if (has_given_scores(fit) && !anyNA(fit$y)) {
    return(1 / own_columns(chances, fit$arm))
  }
  shares <- fit_chances(fit)
  shares[, !in_population(seq_len(ncol(shares)) > 1, fit$estimand)] <- 0
  factors <- rowSums(shares / chances) / rowSums(shares)
  ifelse(is.finite(factors), factors, 1)
}

# How far the contrast of outcome `k` that moves most would move, as its `size` and as a `share` of its standard error.
# NULL unless that is beyond chance and enough to spoil the interval.
attrition_shift <- function(fit, k, factors) {
  parts <- with_values(arm_parts(fit, 1L), fit)
  own <- lapply(parts[c("values", "member", "weights")], point_column, k)
  is_mean <- is.null(fit[["inverted"]])
  if (!is_mean) own$values <- linear_values(fit, k)
  fitted <- if (is_mean) point_columns(parts$fitted, k, fit$arm) %||% linear_means(fit)
  # The logarithms move the estimate the same way, and show it better because no few rows decide them.
  contrasts <- lapply(list(1, factors, 1 + log(factors)), function(factors) {
    contrast_arms(weighted_arm_means(own$values, fit$arm, own$member * factors, own$weights * factors, fitted))
  })
  sizes <- unname(contrasts[[2]]$estimate - contrasts[[1]]$estimate)
  tested <- Map(`-`, contrasts[[3]], contrasts[[1]])
  z <- abs(tested$estimate) / sqrt(diag(influence_variance(tested$influence, fit$clusters$id)))
  shares <- abs(sizes) / standard_errors(fit)[(k - 1) * length(sizes) + seq_along(sizes)]
  critical <- student_quantile(clear_shift + (length(sizes) > 1) / 4, min(reference_df(fit)))
  worst <- which.max(replace(shares, !(z > critical) %in% TRUE, NA))
  if (isTRUE(shares[worst] > largest_bias)) list(size = sizes[worst], share = shares[[worst]])
}

# For a ratio or a quantile, values whose weighted means have about the same contrasts' influence at point `k`.
linear_values <- function(fit, k) {
  influence <- point_columns(fit$arm_means$influence, k, fit$arm)
  own <- own_columns(influence, fit$arm)
  others <- (rowSums(influence) - own) / (ncol(influence) - 1)
  ifelse(fit$weights > 0, (own - others) / normalise_weights(fit$weights, fit$arm, 1), 0)
}
