#' @rdname semicausal_fit
#' @export
confint.semicausal_fit <- function(object, parm, level = object$level, ..., joint = FALSE) {
  check_dots(...)
  require_inference(object)
  check_level(level)
  if (object$inference == "bootstrap" && (nrow(object$bootstrap$draws) + 1) * (1 - level) < 2 - 1e-9) {
    warn("There are too few `draws` for this `level`, so the interval is just their range.", .class = "bootstrap")
  }
  terms <- if (missing(parm)) seq_along(coef(object)) else match_terms(names(coef(object)), parm)
  chosen_ends(object, level, terms, joint)
}

# The intervals of the coefficients numbered `terms`. `joint` ones hold all of these at once.
chosen_ends <- function(x, level, terms, joint) {
  own <- unique(terms[!is.na(coef(x)[terms])])
  is_joint <- check_flag(joint) && length(own) > 1
  ends_at(x, if (is_joint) joint_level(x$vcov[own, own], level) else level, level, terms)
}

ends_at <- function(x, pointwise, level, terms) {
  ends <- interval_ends(x, pointwise)[terms, , drop = FALSE]
  `colnames<-`(ends, percent_labels(c(1 - level, 1 + level) / 2))
}

# P-values that allow for there being several outcomes, or NULL if there is one.
adjusted_p_values <- function(fit) if (length(fit$outcome) > 1) joint_p_values(fit$vcov, p_values(fit))

#' Test for an effect
#'
#' Tests whether an effect equals a given value, by default the hypothesis of no
#' effect. The test inverts the fit's interval: it is a z test after asymptotic
#' inference, and compares with the draws after the bootstrap. A bootstrap
#' p-value counts the sample itself as one draw, so it is never zero. At its least value it prints
#' as a bound, such as `<0.002` for 999 draws.
#'
#' With several coefficients in `term`, it tests that they all equal `null`. So `term = NULL` asks whether
#' three or more arms differ at all. This is a Wald test, or with few events Bonferroni's.
#'
#' @param fit A result of an `effect_*()` function.
#' @param null The effect under the null hypothesis.
#' @param alternative Where the effect lies otherwise.
#' @param term The coefficients to test, by name or number, or `NULL` for all.
#' @return An object of class `htest`.
#' @examples
#' fit <- effect_kernel(death ~ rhc | sex + age, data = study_data("rhc"))
#' effect_test(fit)
#' effect_test(fit, null = 0.02, alternative = "greater")
#' @export
effect_test <- function(fit, null = 0,
                        alternative = c("two.sided", "less", "greater"),
                        term = 1) {
  check_fit(fit)
  require_inference(fit)
  null <- check_number(null)
  alternative <- check_choice(alternative)
  every <- seq_along(coef(fit))
  if (missing(term) && length(fit$outcome) > 1) term <- NULL
  k <- unique(match_terms(names(coef(fit)), term %||% every, "term"))
  if (length(k) == 0) abort("`term` must name at least one coefficient.")
  if (length(k) > 1) {
    if (alternative != "two.sided") abort("A test of several coefficients has no direction. Leave out `alternative`.")
    return(joint_test(fit, k, null))
  }
  if (missing(term) && nlevels(fit[["arm"]]) > 2) {
    inform(
      "This tests {names(coef(fit))[1]} only. The test of all {nlevels(fit$arm)} arms, with `term = NULL`, has the",
      "p-value {format_p(joint_test(fit, every, null)$p.value)}."
    )
  }
  estimate <- coef(fit)[k]
  error <- fit$bootstrap$error[k] %||% standard_errors(fit)[k]
  ends <- interval_ends(fit, fit$level, alternative)[k, ]
  new_test(
    list(
      statistic = c(z = z_values(fit, null)[[k]]),
      p.value = p_values(fit, null, alternative)[[k]],
      conf.int = structure(unname(ends), conf.level = fit$level),
      estimate = estimate,
      null.value = stats::setNames(null, names(estimate)),
      stderr = unname(error),
      alternative = alternative,
      method = paste0("Test of the effect (", inference_label(fit), ")"),
      data.name = deparse1(fit$formula)
    ),
    p_floors(fit, alternative)[[k]]
  )
}

# The test that the coefficients numbered `k` all equal `null`. Where the standard errors do not give the intervals,
# or where some rest on far fewer rows than the others, it takes the least of their own p-values.
joint_test <- function(fit, k, null = 0) {
  vcov <- vcov(fit)[k, k, drop = FALSE]
  df <- rep_len(reference_df(fit), max(k))[k]
  is_uneven <- min(df) < min(5 * length(k), max(df) / 2)
  test <- if (any(inverted_tests(fit)$rough[k]) || !all(diag(vcov) > 0) || is_uneven) {
    list(
      statistic = c(`max |z|` = max(abs(z_values(fit, null)[k]))), method = "Bonferroni test of several effects",
      p.value = min(1, length(k) * min(p_values(fit, null)[k]))
    )
  } else {
    c(wald_test(coef(fit)[k] - null, vcov, Inf, min(df)), list(method = "Wald test of several effects"))
  }
  new_test(c(test, list(
    estimate = coef(fit)[k], null.value = 0 * coef(fit)[k] + null, alternative = "two.sided",
    data.name = deparse1(fit$formula)
  )), 0)
}

require_inference <- function(fit) {
  require_outcome(fit)
  if (fit$inference == "none") {
    abort(
      "The fit has `inference = \"none\"`, and so no intervals or tests. Refit it with another `inference`.",
      .class = "unsupported"
    )
  }
}

match_terms <- function(terms, chosen, name = deparse(substitute(chosen))) {
  places <- if (is.logical(chosen) && length(chosen) == length(terms)) {
    seq_along(terms)[chosen]
  } else if (is.numeric(chosen) && isTRUE(all(chosen < 0 & chosen == round(chosen)))) {
    setdiff(seq_along(terms), -chosen)
  } else {
    match(chosen, if (is.numeric(chosen)) seq_along(terms) else terms)
  }
  if (anyNA(places)) {
    abort("`{name}` must be among {quoted(terms)}, not {describe(chosen)}.")
  }
  places
}

match_term <- function(terms, chosen, name = deparse(substitute(chosen))) {
  place <- match_terms(terms, chosen, name)
  if (length(place) != 1) abort("`{name}` must be one coefficient, not {describe(chosen)}.")
  place
}

# Values of the effect whose quantiles are the ends of the bootstrap interval.
plausible_effects <- function(fit) {
  bootstrap <- fit$bootstrap
  least <- fit[["least_errors"]]
  is_percentile <- bootstrap$interval == "percentile"
  if (is_percentile && is.null(least)) {
    return(bootstrap$draws)
  }
  pivots <- t(bootstrap$draws) - coef(fit)
  if (bootstrap$interval == "studentized") {
    pivots <- pivots / t(bootstrap$errors) * bootstrap$error
  }
  if (!is.null(least)) {
    z <- pmin(abs(pivots) / pmax(apply(pivots, 1, stats::sd), 1e-300), 8)
    pivots <- sign(pivots) * pmax(abs(pivots), least * student_quantile(z, fit$df))
  }
  t(coef(fit) + if (is_percentile) pivots else -pivots)
}

interval_ends <- function(fit, level, alternative = "two.sided") {
  tails <- switch(alternative,
    two.sided = c(1 - level, 1 + level) / 2,
    less = c(0, level),
    greater = c(1 - level, 1)
  )
  critical <- function(tail) stats::qt(tail, reference_df(fit))
  ends <- if (fit$inference == "bootstrap") {
    t(apply(plausible_effects(fit), 2, stats::quantile, tails, type = 6))
  } else {
    cbind(wald_end(fit, critical(tails[1])), wald_end(fit, critical(tails[2])))
  }
  own <- inverted_tests(fit)
  for (k in which(!is.null(own) & tails > 0 & tails < 1)) ends[own$used, k] <- own$end(critical(tails[k]))[own$used]
  ends[, tails == 0] <- -Inf
  ends[, tails == 1] <- Inf
  dimnames(ends) <- list(names(coef(fit)), percent_labels(tails))
  ends
}

is_ratio <- function(fit) isTRUE(fit[["scale"]] %in% c("ratio", "odds"))

# The estimates moved by `z` standard errors, which for ratios is on the log scale.
wald_end <- function(fit, z) {
  if (is_ratio(fit)) coef(fit) * exp(z * standard_errors(fit) / coef(fit)) else coef(fit) + z * standard_errors(fit)
}

percent_labels <- function(shares) {
  paste(format(100 * shares, trim = TRUE, scientific = FALSE, digits = 3), "%")
}

p_values <- function(fit, null = 0, alternative = "two.sided") {
  z <- z_values(fit, null)
  greater <- stats::pt(-z, reference_df(fit))
  less <- stats::pt(z, reference_df(fit))
  if (fit$inference == "bootstrap") {
    drawn <- !(fit[["wilson"]]$used %||% FALSE)
    effects <- plausible_effects(fit)
    greater[drawn] <- ((1 + colSums(effects <= null)) / (1 + nrow(effects)))[drawn]
    less[drawn] <- ((1 + colSums(effects >= null)) / (1 + nrow(effects)))[drawn]
  }
  switch(alternative,
    two.sided = pmin(2 * pmin(less, greater), 1),
    less = less,
    greater = greater
  )
}

# The least p-value that each coefficient can have.
p_floors <- function(fit, alternative = "two.sided") {
  drawn <- rep_len(fit$inference == "bootstrap" & !(fit[["wilson"]]$used %||% FALSE), length(coef(fit)))
  drawn * (1 + (alternative == "two.sided")) / (1 + NROW(fit$bootstrap$draws))
}

# An estimate that equals the null with no error is no evidence against it.
z_values <- function(fit, null = 0) {
  gap <- if (is_ratio(fit)) coef(fit) * log(coef(fit) / null) else coef(fit) - null
  z <- gap / (fit$bootstrap$error %||% standard_errors(fit))
  own <- inverted_tests(fit)
  if (!is.null(own)) z[own$used] <- own$z(null, z)
  replace(z, is.nan(z) & fit$inference != "none", 0)
}

inference_label <- function(fit) {
  own <- inverted_tests(fit)
  if (any(own$used)) {
    return(own$label)
  }
  if (fit$inference != "bootstrap") {
    return(if (isTRUE(fit[["drawn_errors"]])) "normal intervals with bootstrap standard errors" else fit$inference)
  }
  bootstrap <- fit$bootstrap
  paste0(
    bootstrap$interval, " bootstrap, ", with_commas(nrow(bootstrap$draws)), " draws",
    if (bootstrap$discarded > 0) paste0(" (", bootstrap$discarded, " more discarded)")
  )
}
