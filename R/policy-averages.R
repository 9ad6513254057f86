#' The usual averages of the marginal treatment effect
#'
#' Gives the average effects on everyone, on the treated and on the controls, and two local effects, from the model of
#' [effect_policy()]. They differ when people choose the treatment for gains that we do not observe.
#'
#' @section The estimates:
#' Each is a weighted mean of the [marginal treatment effect][mte] \eqn{MTE(x, u)}, over people with the covariates
#' \eqn{X} and the propensity score \eqn{P}, and over their resistance to treatment \eqn{u}:
#' \deqn{\frac{E\left[\int_0^1 MTE(X, u)\,w(u, P)\,du\right]}{E\left[\int_0^1 w(u, P)\,du\right]}.}{
#' E[integral of MTE(X, u) w(u, P) du] / E[integral of w(u, P) du], over 0 < u < 1.}
#'
#' | Coefficient | The mean effect among | The weight \eqn{w} |
#' |---|---|---|
#' | `ATE` | everyone | 1 for all \eqn{u} |
#' | `ATT` | the treated | 1 where \eqn{u < P} |
#' | `ATC` | the controls | 1 where \eqn{u > P} |
#' | `LATE` | those whom the instruments move | that of two-stage least squares |
#' | `MPRTE` | those who enter if every propensity score rises a little | all at \eqn{u = P} |
#'
#' MPRTE stands for the marginal policy relevant treatment effect. The LATE, or local average treatment effect, is the
#' estimate of two-stage least squares with all the instruments. For a binary instrument, that is the mean effect among
#' the compliers. The others use the estimator and the splits of [effect_policy()], and its bootstrap if it had one.
#' They ignore its `weight`.
#'
#' @section Assumptions, and when not to use it:
#' The assumptions of [effect_policy()] must hold. The ATE, ATT and ATC also need the curve from 0 or up to 1, where
#' there may be no propensity scores. The polynomial is then extended, and the interval does not allow for its being
#' wrong there. A warning names the effects that have over 5% of their weight beyond the nearest observed propensity
#' score. Do not rely on those: report the LATE or the effect of a small policy. With a binary instrument, only the
#' LATE is free of an assumption about the curve's shape.
#'
#' @section Essential heterogeneity:
#' If people do not select on their unobserved gains, the curve is flat in \eqn{u}, and an ordinary instrumental
#' variables analysis answers every policy question. `$heterogeneity` is the Wald test that the curve is flat. A small
#' p-value says that the effect depends on who is moved. There is no test if the propensity scores fall into two clumps.
#'
#' @param fit A result of [effect_policy()].
#' @return A [semicausal_fit] with five coefficients and their joint `vcov()`. `$extrapolated` has the share of each
#'   one's weight that is extrapolated, and `$heterogeneity` the test.
#' @references Heckman, J. J., Urzua, S. and Vytlacil, E. (2006). Understanding instrumental variables in models with
#'   essential heterogeneity. *Review of Economics and Statistics*, 88, 389-432.
#' @examples
#' people <- simulate_design("policy", 2000, noise = 1, selection = 15, seed = 1)
#' fit <- effect_policy(y ~ s | x.1 + x.2 | z.1 + z.2, people, policy_expand(0.1), seed = 1)
#' mte_effects(fit)
#' # The treated gain 1.04 on average, but the controls would gain only 0.30. The test rejects a flat
#' # curve (p = 0.003), so the LATE of 0.39 should not be read as the effect on everyone, which is
#' # 0.67.
#' @export
mte_effects <- function(fit) {
  with_concerns({
    check_fit(fit, "semicausal_prte", "effect_policy()")
    averages <- fit[["averages"]]
    if (is.null(averages)) {
      abort("This fit was saved by a version that did not keep these averages. Fit it again.", .class = "unsupported")
    }
    far <- averages$extrapolated[averages$extrapolated > most_extrapolated]
    if (length(far) > 0) {
      warn(
        "Much of the weight is extrapolated for the {toString(paste0(names(far), ' (', round(100 * far), '%)'))}, as",
        "the instruments move nobody there. {rest}",
        rest = if (is.null(fit[["clumps"]])) {
          "The interval holds only if the polynomial is right beyond the scores. Prefer the LATE or a small policy."
        } else {
          assumption <- clump_assumption(fit$degree)
          paste0("The estimate assumes that ", assumption, ". Only the LATE needs no such assumption.")
        },
        .class = "extrapolation"
      )
    }
    warn_curve_model(fit, !length(far))
    own <- c("policies", "curves", "averages", "arms", "beta", "bootstrap", names(averages))
    result <- c(unclass(fit)[!names(fit) %in% own], averages)
    result$method <- sub("^Policy relevant treatment effect", "Averages of the marginal treatment effect", fit$method)
    if (!is.null(fit[["clumps"]])) result$assumes <- paste0(clump_assumption(fit$degree), ".")
    result$headline <- seed_label(fit$repeats, averages$seed_sd, averages$vcov)
    structure(result, class = c("semicausal_mte_effects", "semicausal_fit"))
  })
}

average_names <- c("ATE", "ATT", "ATC", "LATE", "MPRTE")

# The marginal policy moves each score by a small step to either side.
average_targets <- function() {
  list(
    ATE = new_target(new_path(1, 0), new_path(0, 0)), ATT = new_target(new_path(), new_path(0, 0)),
    ATC = new_target(new_path(1, 0)), MPRTE = new_target(new_path(1e-4), new_path(-1e-4))
  )
}

extrapolated_averages <- function(p, clumps) {
  shares <- c(vapply(average_targets(), extrapolation_meter(p, clumps), 0), LATE = 0)
  replace(shares, "MPRTE", clumps$limiting)[average_names]
}

# The splits' curves have their own scales, so they are compared by their differences between fixed scores.
heterogeneity_test <- function(curves, p, name, df) {
  count <- min(vapply(curves, function(curve) curve$series$degree, 0))
  if (count < 2) {
    return(NULL)
  }
  at <- seq(min(p), max(p), length.out = count)
  differences <- diff(diag(count))
  each <- lapply(curves, function(curve) {
    curve_at(curve, at, numeric(length(curve$coefficients) - curve$series$degree - 1))
  })
  estimate <- Reduce(`+`, lapply(each, `[[`, "estimate")) / length(each)
  vcov <- Reduce(`+`, lapply(each, function(own) own$vcov + tcrossprod(own$estimate - estimate))) / length(each)
  gaps <- differences %*% estimate
  statistic <- sum(gaps * qr.coef(qr(differences %*% tcrossprod(vcov, differences), 1e-12), gaps), na.rm = TRUE)
  # With clusters the variance has `df` degrees of freedom, and the statistic has Hotelling's distribution.
  left <- max(df - count + 2, 1)
  scaled <- statistic / (count - 1) * if (is.finite(df)) left / df else 1
  new_test(list(
    statistic = c(`chi-squared` = statistic), parameter = c(df = count - 1),
    p.value = stats::pf(scaled, count - 1, left, lower.tail = FALSE),
    method = "Test of essential heterogeneity (the null is a flat marginal treatment effect)", data.name = name
  ), 0)
}

heterogeneity_label <- function(test) {
  c(`Flat curve` = if (is.null(test)) {
    "cannot be tested with these scores"
  } else {
    paste0(
      "p ", test_p(test$p.value), " in the test of essential heterogeneity (chi-squared = ", signif(test$statistic, 3),
      ", ", test$parameter, " df)"
    )
  })
}

#' @export
print.semicausal_mte_effects <- function(x, ...) {
  NextMethod()
  cat("\n")
  print_fields(c(
    Extrapolated = toString(paste0(names(x$extrapolated), " ", round(100 * x$extrapolated), "%")),
    heterogeneity_label(x$heterogeneity)
  ))
  invisible(x)
}

#' @export
summary.semicausal_mte_effects <- function(object, ...) {
  summary <- NextMethod()
  summary$tables$`Share of the weight that is extrapolated` <-
    data.frame(effect = average_names, extrapolated = unname(object$extrapolated))
  summary
}

#' @export
plot.semicausal_mte_effects <- function(x, ...) plot_result(x, ...)

#' @export
update.semicausal_mte_effects <- refuse_update
