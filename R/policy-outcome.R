# Checks of the outcome equation, on whose form both the estimates and the shape of the curve rest.

# A missing term matters if it moves an estimate by this many standard errors.
least_shift <- 0.5
# Below this share of the scores' variance, the instruments move people over only a small part of the curve.
least_instrument_share <- 0.15

# NULL, or the `terms` that the equation lacks and the `shifts` that they give to each policy and average, also in
# standard `errors`. `read(terms)` evaluates further terms in the data.
check_outcome_equation <- function(system, policies, scoring, settings, effect, run, read) {
  scores <- (scoring[["whole"]] %||% scoring$first)$observed
  terms <- do.call(rbind, Map(missing_outcome_terms, system$arms, 0:1, list(system), list(scores)))
  if (NROW(terms) == 0) {
    return(NULL)
  }
  terms <- terms[order(terms$step, terms$p.value), c("term", "p.value")]
  terms <- utils::head(terms[!duplicated(terms$term), ], most_missing_terms)
  split <- scoring[["splits"]][[1]] %||% one_split(1L, scoring, system, settings, run)
  estimate <- function(system) policy_split(split, system, policies, scoring, settings, run, bare = TRUE)$estimate
  shifts <- tryCatch(
    suppressMessages(suppressWarnings(estimate(with_outcome_terms(system, terms$term, read)) - estimate(system))),
    semicausal_error = function(e) NULL
  )
  if (!is.null(shifts)) {
    names(shifts) <- c(names(policies), average_names)
    list(terms = `row.names<-`(terms, NULL), shifts = shifts, errors = abs(shifts) / sqrt(diag(effect$vcov)))
  }
}

# Within an arm, the outcome is the covariates' part plus some function of the score.
missing_outcome_terms <- function(design, arm, system, scores) {
  rows <- which(system$s == arm)
  rows <- rows[tested_rows(length(rows), ncol(design$x) + 10)]
  if (ncol(design$x) == 0 || ncol(design$x) + 10 > length(rows) / 5) {
    return(NULL)
  }
  p <- pmin(pmax(scores[rows], 5e-4), 1 - 5e-4)
  # Scores that are all but equal must not stand in for the covariates.
  control <- cbind(
    p, stats::dnorm(stats::qnorm(p)) / if (arm == 1) p else 1 - p,
    splines::ns(rank(round(p, 3)) / length(p), knots = c(0.05, 0.25, 0.5, 0.75, 0.95), Boundary.knots = 0:1)
  )
  y <- system$y[rows]
  extend <- function(model, values) {
    model$z <- cbind(model$z, values)
    residuals <- c(y - model$z %*% least_squares(model$z, y, model$counts))
    variance <- max(mean(residuals^2), 1e-12 * mean(system$y^2))
    replace(model, c("gradient", "information"), list(residuals / variance, model$counts / variance))
  }
  model <- list(
    z = cbind(1, design$x[rows, , drop = FALSE]), counts = rep(1, length(rows)), cluster = system$cluster[rows],
    is_linear = TRUE
  )
  terms <- search_terms(term_factors(design, rows), extend(model, control), extend, models = 2)$terms
  cbind(terms, step = seq_len(nrow(terms)))
}

with_outcome_terms <- function(system, terms, read) {
  added <- read(stats::terms(stats::reformulate(terms)))
  added <- outcome_design(added$terms, read_covariates(added$part))
  system$arms <- Map(function(design, arm) {
    design[c("centre", "scale")] <- Map(c, design[c("centre", "scale")], added[c("centre", "scale")])
    design$x <- cbind(design$x, added$x)
    within_arm(design, system$s == arm, "")
  }, system$arms, 0:1)
  replace(system, "two_stage", list(two_stage(linear_design(system))))
}

# Warns if the `lacking` terms move one of the estimates with these `names`.
warn_outcome_equation <- function(lacking, outcome, names) {
  worst <- names[which.max(lacking$errors[names])]
  if (isTRUE(lacking$errors[worst] > least_shift)) {
    warn(
      "The equation of `{outcome}` lacks {ticked(lacking$terms$term)} (p {test_p(lacking$terms$p.value[1])}), which moves",
      "\"{worst}\" by about {signif(lacking$shifts[[worst]], 2)}, or {signif(lacking$errors[[worst]], 2)} standard",
      "errors. Use `update(fit, {added_terms(lacking$terms)})`. With one binary instrument, `effect_late()` needs no",
      "such equation.",
      .class = c("specification", "misfit")
    )
  }
}

# NULL if the instruments trace out the curve by themselves, and else why they do not.
assumed_shape <- function(system, scores) {
  selection <- system$selection
  rows <- spread_rows(length(scores), 2e4)
  x <- selection$z[rows, !selection$excluded, drop = FALSE]
  if (ncol(x) == 1) {
    return(NULL)
  }
  index <- stats::qnorm(pmin(pmax(scores[rows], 1e-3), 1 - 1e-3))
  share <- stats::var(c(index - x %*% least_squares(x, index, rep(1, length(rows))))) / stats::var(index)
  names <- ticked(selection$instruments, 5)
  if (max(instrument_cells(selection, take_rows(selection$covariates, rows, length(scores)))) <= 2) {
    paste(names, "has two values, which give one point of it for each kind of person")
  } else if (share < least_instrument_share) {
    paste0("only ", round(100 * share), "% of the scores' variance comes from ", names)
  }
}

# The warnings for what is read off the curve, other than those that the fit gave.
warn_curve_model <- function(fit, of_shape = TRUE) {
  if (!"semicausal_specification" %in% names(fit[["concerns"]])) {
    warn_outcome_equation(fit[["lacking"]], fit$outcome, average_names)
  }
  if (of_shape && !is.null(fit[["assumed_shape"]])) {
    warn(
      "The shape of the marginal treatment effect rests only on the covariates' assumed form: {fit$assumed_shape}. The",
      "rest comes from comparing people with different covariates, so a curve or product that the outcome equation",
      "lacks would bend it. The LATE does not depend on that shape.",
      .class = "identification"
    )
  }
}
