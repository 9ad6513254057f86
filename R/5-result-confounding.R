#' How strong must a hidden confounder be to change the conclusion?
#'
#' An estimate is causal only if the covariates capture all confounding, and the data cannot
#' show that. This function says how much bias an omitted confounder of a given strength could
#' cause, and how strong it must be to explain the estimate away.
#'
#' @section The estimate:
#' A confounder's strength is measured by two shares, from 0 to 1.
#'
#' * `outcome`, \eqn{c_y}, is the share of the outcome's residual variance that it would explain.
#' * `treatment`, \eqn{c_d}, is the share of the mean squared weight that it would add. For the
#'   ATE, this is about the share of the treatment's residual variance that it would explain.
#'
#' The true effect then lies between the two bounds
#' \deqn{\hat\tau \pm |\rho| \sqrt{\frac{c_y c_d}{1 - c_d}} \sqrt{\sigma^2 \nu^2},}{tau +/- |rho| sqrt(c_y c_d / (1 -
#' c_d)) sqrt(sigma^2 nu^2),} apart from sampling error. Here \eqn{\hat\tau}{tau} is the fit's estimate, \eqn{\sigma^2}
#' is the outcome's residual variance and \eqn{\nu^2} is the mean squared weight. For the ATE, a row's weight is the
#' inverse of its probability of being in its own arm. The correlation \eqn{\rho} is 1 if the confounder moves
#' the outcome and the weights in just the same rows, which is the worst case. The confidence limits
#' of the bounds allow for the error in the estimate, in \eqn{\sigma^2} and in \eqn{\nu^2}. With few
#' events, they start from the fit's own interval. The weights \eqn{\alpha} are estimated, so a row's influence on
#' \eqn{\nu^2} is \eqn{2m(\alpha) - \alpha^2 - \nu^2}{2 m(alpha) - alpha^2 - nu^2}. For the ATE,
#' \eqn{m(\alpha)}{m(alpha)} is the sum of the weights that the row would have in the two arms.
#'
#' The limits are two-sided: at `level = 0.95`, each is a one-sided 97.5% limit, so that without a confounder they are
#' the fit's own interval. The packages dml.sensemakr and DoubleML give one-sided 95% limits. To compare with them, use
#' `level = 0.9`.
#'
#' The robustness value is the share \eqn{c_y = c_d} at which the bounds just reach `null`. A second
#' robustness value is the share at which their confidence limit reaches it. If a confounder that strong is implausible,
#' the conclusion stands.
#'
#' [effect_weight()] and [effect_subclass()] have no model of the outcome. For them, the residuals are those
#' of a linear regression in each arm on the terms of the propensity score.
#'
#' @section The E-value:
#' The E-value (VanderWeele and Ding 2017) puts the same question in risk ratios. It is the least risk ratio that a
#' confounder must have with both the treatment and the outcome, beyond the covariates, to explain the estimate away:
#' \deqn{E = R + \sqrt{R (R - 1)},}{E = R + sqrt(R (R - 1)),} where \eqn{R} is the fit's risk ratio, or its inverse if
#' that is larger. A second E-value is that of the confidence limit nearer to 1, and is 1 if the interval holds 1.
#'
#' For an outcome of 0 and 1 or a time to an event, the ratio and its interval are those of [compare_arms()]. After
#' `measure = "rmst"` that is the ratio of restricted mean times, which is often nearer 1 than the ratio of risks.
#' For any other outcome they are approximated by \eqn{\exp(0.91 \tau / s)}{exp(0.91 tau / s)}, where \eqn{s} is the
#' outcome's standard deviation. That suits an outcome that is roughly normal. With a `null` other than zero, \eqn{R} is
#' relative to the ratio that this effect would give.
#'
#' @section Assumptions, and when not to use it:
#' The bounds assume that an omitted confounder is the fit's only fault. They do not cover a wrong model for the
#' observed covariates, poor overlap, selection into the sample, or a covariate that the treatment has changed. They
#' cannot say whether a confounder exists or how strong it is: that judgement must come from knowledge of the subject.
#' The method needs the fit's influence function, and so is not available after [effect_match()].
#'
#' @section Benchmarks:
#' To judge what is plausible, compare with covariates that you did observe. For each one in
#' `benchmark`, the fit is run again without it. Its shares are the gains in \eqn{\sigma^2} and in \eqn{\nu^2},
#' relative to the smaller of the two values, or zero if there is no gain. The table shows the bounds for a
#' hidden confounder that is as strong. Learners add noise to these shares, and a covariate looks weak if others can
#' stand in for it, so benchmark related ones together.
#'
#' @inheritParams arm_means
#' @param fit A result of [effect_aipw()], [effect_survival()], [effect_kernel()], [effect_weight()],
#'   [effect_subclass()] or [effect_sampled()].
#' @param outcome,treatment The strengths of the confounders to show, as the shares described below.
#' @param benchmark Covariates to compare with: a one-sided formula, their names, or a list of
#'   names, of which each element is left out as a whole.
#' @param rho The correlation \eqn{\rho}.
#' @param null The effect that would change the conclusion.
#' @param term The coefficient to examine, by name or number.
#' @param data The data of the fit, for the benchmarks. The default is to find them through its call.
#' @return An object of class `hidden_confounding`. `$robustness` has the two robustness values, named
#'   `estimate` and `interval`, and `$e_value` the two E-values.
#'   `$sigma2` and `$nu2` are \eqn{\sigma^2} and \eqn{\nu^2}.
#'
#'   `tidy()` gives a row for each confounder, with its shares `outcome` and `treatment`, the largest `bias`,
#'   the bounds `lower` and `upper`, and their limits `conf.low` and `conf.high`. A benchmark also has the
#'   `change` in the estimate when it was left out. `glance()` gives the robustness values and the E-values.
#'
#'   `plot()` draws contours of the bound that is nearer `null`, or with `type = "interval"` of its confidence
#'   limit. Confounders above and to the right of the thick line would change the conclusion.
#' @references Chernozhukov, V., Cinelli, C., Newey, W., Sharma, A. and Syrgkanis, V. (2022). Long story
#'   short: omitted variable bias in causal machine learning. NBER Working Paper 30302.
#'
#'   VanderWeele, T. J. and Ding, P. (2017). Sensitivity analysis in observational research: introducing the E-value.
#'   *Annals of Internal Medicine*, 167, 268-274.
#' @examples
#' rhc <- study_data("rhc")
#' fit <- effect_weight(death ~ rhc | sex + age + primary + secondary, rhc, inference = "asymptotic")
#' bounds <- hidden_confounding(fit, benchmark = ~ age + primary)
#' bounds
#' plot(bounds)
#'
#' # A confounder must explain about 7% of what is left of both death and catheterisation to
#' # remove the effect. One as strong as age would not, but one as strong as the primary disease could.
#' @export
hidden_confounding <- function(fit, outcome = c(0.01, 0.03, 0.1), treatment = outcome, benchmark = NULL, rho = 1,
                               null = 0, term = 1, level = fit$level, data = NULL) {
  check_fit(fit)
  require_outcome(fit)
  require_support(fit_supports(fit), "confounding", "`hidden_confounding()`")
  k <- match_term(names(coef(fit)), term)
  shares <- confounder_shares(outcome, treatment)
  name <- names(coef(fit))[k]
  outcome <- fit$outcome[coefficient_place(fit, k)$point]
  x <- c(fit["format"], list(
    outcome = outcome, estimate = coef(fit)[[k]],
    term = if (identical(name, outcome)) fit$estimand else sub(paste0(outcome, ": "), "", name, fixed = TRUE),
    rho = abs(check_number(rho, -1, 1, "[]")),
    null = check_number(null), level = check_level(level), df = rep_len(reference_df(fit), k)[k]
  ), bias_scale(fit, k))
  # With few events, the estimate's own error differs by side.
  margins <- abs(interval_ends(fit, x$level)[k, ] - x$estimate) / bound_critical(x)
  x$variances <- if (isTRUE(fit[["wilson"]]$used[k])) unname(margins^2) else rep(x$vcov[1, 1], 2)
  x$robustness <- c(estimate = robustness_value(x, 0), interval = robustness_value(x, bound_critical(x)))
  x[c("e_value", "e_scale")] <- e_values(fit, k, x$null, x$level)
  benchmark <- check_formula_argument(function() benchmark, "benchmark")
  if (!is.null(benchmark)) {
    shares <- rbind(shares, benchmark_shares(fit, k, x, benchmark_groups(fit, benchmark), data, parent.frame()))
  }
  x$bounds <- cbind(shares[1:3], bias_bounds(x, shares$outcome, shares$treatment), shares["change"])
  x$concerns <- fit[["concerns"]]
  structure(x, class = "hidden_confounding")
}

confounder_shares <- function(outcome, treatment) {
  check <- function(shares, ends, name) {
    if (!is.numeric(shares) || length(shares) == 0) {
      abort("`{name}` must be shares from 0 to 1, not {describe(shares)}.")
    }
    vapply(shares, check_number, 0, 0, 1, ends, name = name)
  }
  outcome <- check(outcome, "[]", "outcome")
  treatment <- check(treatment, "[)", "treatment")
  if (length(outcome) != length(treatment) && min(length(outcome), length(treatment)) > 1) {
    abort(
      "`outcome` has {length(outcome)} shares and `treatment` has {length(treatment)}. Give as many of each, or one."
    )
  }
  data.frame(
    term = paste0(signif(100 * outcome, 3), "% and ", signif(100 * treatment, 3), "%"), outcome, treatment,
    change = NA_real_
  )
}

# `sigma2` and `nu2` over the rows that enter coefficient k, and the `vcov` of that
# coefficient and the root of their product.
bias_scale <- function(fit, k) {
  place <- coefficient_place(fit, k)
  contrast <- place$contrast
  parts <- fit_parts(fit, "`hidden_confounding()`", place$population)
  weighting <- parts[c("member", "weights")]
  parts[c("member", "weights")] <- lapply(weighting, point_column, place$point)
  used <- parts$weights > 0 & as.integer(fit$arm) %in% c(1, 1 + contrast)
  counts <- row_weights(fit) * used
  residuals <- point_column(parts$residuals(), place$point)
  # A weighted mean, and each row's part in its relative error.
  average <- function(values) {
    known <- counts * !is.na(values)
    values[is.na(values)] <- 0
    mean <- sum(known * values) / sum(known)
    list(mean = mean, influence = known * (values / mean - 1) / sum(known))
  }
  sigma2 <- average(residuals^2)
  nu2 <- average((parts$weights / row_weights(fit) * sum(counts) / sum(parts$member))^2)
  if (!isTRUE(sigma2$mean > 0)) {
    abort(
      "The covariates leave no residuals of `{fit$outcome[place$point]}` for a confounder to explain.",
      .class = "identification"
    )
  }
  by_weights <- squared_weight_influence(fit, parts, contrast, fit[["observation"]][[place$point]])
  scale <- sqrt(sigma2$mean * nu2$mean) * (sigma2$influence + by_weights) / 2
  if (!is.null(parts$strata)) scale <- centre_in_strata(cbind(scale), parts$strata)
  spread <- study_spread(fit, parts$means$influence, weighting, function(influence) {
    cbind(contrast_influence(point_columns(influence, place$point, fit$arm))[, contrast], scale, deparse.level = 0)
  })
  list(sigma2 = sigma2$mean, nu2 = nu2$mean, vcov = spread$vcov)
}

# Each row's part in the relative error of nu2. The weights a are estimated, so a row's part in their mean square is
# 2 m(a) - a^2 (Chernozhukov et al. 2022), where m(a) adds the weights that a member would have in the two arms.
# The rows with an outcome stand for the others by their chances of `observation`.
squared_weight_influence <- function(fit, parts, contrast, observation = NULL) {
  arm <- as.integer(fit$arm)
  counts <- row_weights(fit)
  used <- counts * (parts$weights > 0 & arm %in% c(1, 1 + contrast))
  weights <- parts$weights / counts
  chances <- fit_chances(fit)
  both <- weights * own_columns(chances, arm) * rowSums(1 / chances[, c(1, 1 + contrast)])
  # A member without a chance of the other arm has no counterpart to add.
  both <- ifelse(is.finite(both), both, weights) / (observation %||% 1)
  terms <- (2 * parts$member * both - used * weights^2) / sum(used * weights^2)
  terms + counts * (1 - sum(terms)) / sum(counts) + used / sum(used) - 2 * parts$member / sum(parts$member)
}

bound_critical <- function(x) stats::qt((1 + x$level) / 2, x$df)

# The bound on one `side`, -1 or 1, moved outwards by `z` of its standard errors.
bound_end <- function(x, outcome, treatment, side, z) {
  factor <- side * x$rho * sqrt(outcome * treatment / (1 - treatment))
  error <- sqrt(pmax(0, x$variances[(3 + side) / 2] + 2 * factor * x$vcov[1, 2] + factor^2 * x$vcov[2, 2]))
  x$estimate + factor * sqrt(x$sigma2 * x$nu2) + side * z * error
}

bias_bounds <- function(x, outcome, treatment) {
  end <- function(side, z) bound_end(x, outcome, treatment, side, z)
  data.frame(
    bias = end(1, 0) - x$estimate, lower = end(-1, 0), upper = end(1, 0), conf.low = end(-1, bound_critical(x)),
    conf.high = end(1, bound_critical(x))
  )
}

# The side of the estimate on which the null lies.
null_side <- function(x) if (x$estimate > x$null) -1 else 1

robustness_value <- function(x, z) {
  short <- function(share) null_side(x) * (x$null - bound_end(x, share, share, null_side(x), z))
  if (short(0) <= 0) 0 else if (short(1 - 1e-12) > 0) 1 else stats::uniroot(short, c(0, 1 - 1e-12), tol = 1e-12)$root
}
