#' The best linear description of the effect
#'
#' Regresses the effect on a few covariates, and gives a table like that of [lm()]. The effect need not be linear in
#' them: the coefficients are those of the line that comes closest to it.
#'
#' @section The estimate:
#' Each row has a doubly robust score, which is its predicted effect plus its weighted residual. Its mean at any
#' covariates is the effect there, so least squares on the scores gives the coefficients \eqn{\beta}{beta} that minimise
#' \eqn{E[(\tau(x) - x'\beta)^2]}{E[(tau(x) - x'beta)^2]} in the fit's population (Semenova and Chernozhukov 2021). With
#' `~1` that is the fit's own estimate, and with one factor the effects in its subgroups. No model is fitted again.
#'
#' After [effect_late()], the population is the compliers. The scores of the offer's effect on the outcome are then
#' divided by those of its effect on the treatment. These intervals are the usual ones, and there is a warning if the
#' instrument is too weak for them somewhere.
#'
#' The standard errors are robust, and allow for the fit's clusters, blocks, weights and attrition. A coefficient that
#' rests on few rows or clusters has few degrees of freedom. `$test` asks whether all slopes are zero.
#'
#' @section Assumptions, and when not to use it:
#' The assumptions of the fit must hold given these covariates too, which must be fixed before the treatment. A slope
#' says for whom the treatment works better, and not that changing the covariate would change the effect. Choose the
#' terms before you look: to search many, use [heterogeneity()].
#'
#' @param fit A result of [effect_aipw()], [effect_survival()], [effect_late()] or the default [effect_kernel()].
#' @param formula A one-sided formula, such as `~ age + sex`. It may use any column of the data, and a dot stands for
#'   the fit's covariates. Rows that lack one of its numbers are left out, with a message. In a factor, missing values
#'   are a category.
#' @param data The data of the fit. They are needed only if `formula` has other columns than the covariates, and the
#'   fit's call no longer finds them.
#' @param object A result of `project_effect()`.
#' @param newdata A data frame with the columns of `formula`.
#' @param ... Not used.
#' @inheritParams heterogeneity
#' @return A result with `print()`, `summary()`, `coef()`, `vcov()`, `confint()`, `plot()`, `tidy()` and `glance()`, as
#'   for a [semicausal_fit]. `predict()` gives a data frame of the line's `estimate`, `std.error`, `conf.low` and
#'   `conf.high` in each row of `newdata`.
#' @references Semenova, V. and Chernozhukov, V. (2021). Debiased machine learning of conditional average treatment
#'   effects and other causal functions. *The Econometrics Journal*, 24, 264-289.
#' @seealso [heterogeneity()], [treatment_rule()], [compare_arms()]
#' @examples
#' fit <- effect_aipw(death ~ rhc | sex + race + primary + age, study_data("rhc"),
#'   learner = learn_glm(), seed = 1
#' )
#' line <- project_effect(fit, ~ I((age - 60) / 10) + sex)
#' line
#'
#' # The intercept is the effect for a patient of 60 of the first sex, and the next coefficient its
#' # change by decade.
#'
#' predict(line, data.frame(age = c(50, 70), sex = "Female"))
#' @export
project_effect <- function(fit, formula = ~., data = NULL, term = NULL, level = fit$level) {
  effect <- read_effect(fit, "`project_effect()`", "projection", term)
  envir <- parent.frame()
  with_concerns({
    level <- check_level(level)
    modifiers <- read_modifiers(fit, function() formula, data, envir, effect$parts)
    rows <- complete_modifiers(modifiers$covariates)
    covariates <- read_covariates(take_rows(modifiers$covariates, rows, nobs(fit)))
    design <- formula_columns(modifiers$terms, covariates, "the projection")
    colnames(design$z) <- protected_names(colnames(design$z), modifiers$terms, covariates)
    line <- project_scores(fit, effect, in_input_order(design$z, rows, nobs(fit)), design)
    warn_score_events(fit, effect, ncol(design$z))
    result <- new_derived("semicausal_projection", fit, effect, "Best linear description of the effect", line$estimate,
      line, level, effect_heading(fit, effect),
      design = c(design[c("centre", "scale")], list(terms = modifiers$terms, levels = lapply(covariates, levels)))
    )
    result$rows <- fit$rows[rows]
    if (ncol(design$z) > 1) {
      result$test <- joint_test(result, seq_len(ncol(design$z))[-1])
      result$test$method <- "Test that all slopes are zero"
    }
    result
  })
}

# The `names` of columns as lm() has them, with the I() of their variables.
protected_names <- function(names, terms, covariates) {
  if (length(names) == 1) {
    return(names)
  }
  row <- take_rows(covariates, 1, nrow(covariates))
  bare <- colnames(design_matrix(terms, row))
  variables <- names(attr(terms, "replay"))
  is_protected <- vapply(as.list(attr(terms, "variables"))[-1], is_call_to, NA, "I") & !startsWith(variables, "I(")
  names(attr(terms, "replay"))[is_protected] <- paste0("I(", variables[is_protected], ")")
  names(row) <- names(attr(terms, "replay"))[match(names(row), variables)]
  c(names[1], colnames(design_matrix(terms, row))[match(names[-1], bare)])
}

complete_modifiers <- function(covariates) {
  gaps <- lapply(Filter(anyNA, covariates), has_gap)
  lacking <- Reduce(`|`, gaps, logical(nrow(covariates)))
  if (all(lacking)) abort("No row has all of {ticked(names(gaps))}.", .class = "missing")
  if (any(lacking)) inform("Left out {sum(lacking)} row{?s} without {ticked(names(gaps))}.")
  which(!lacking)
}

# The raw coefficients' `estimate`, `vcov` and `df`. `z` has the standard columns of the `design`, and zeros in the rows
# that are left out. With an instrument, a row's part in the first stage takes the place of its share as a member.
project_scores <- function(fit, effect, z, design) {
  parts <- if (has_instrument(fit)) offer_parts(fit) else effect$parts
  at <- function(point) effect_scores(row_scores(parts, fit$arm, point), effect$arm)
  top <- at(effect$point)
  bottom <- if (has_instrument(fit)) at(2) else list(scores = top$member, noise = 0)
  gram <- cpp_cross(z, z * bottom$scores)
  if (rcond(gram) < 1e-10) {
    abort(
      "The terms of `formula` cannot be told apart among {population_label(fit)}.",
      "Merge rare categories, or use fewer terms.",
      .class = "identification"
    )
  }
  to_raw <- matrix(apply(diag(ncol(z)), 2, raw_coefficients, design = design), ncol(z))
  theta <- solve(gram, cpp_cross(z, cbind(top$scores)))
  line <- c(cpp_multiply(z, theta))
  loadings <- cpp_multiply(z, solve(gram, t(to_raw)))
  sizes <- projection_sizes(fit, z, loadings, top)
  spread <- score_spread(fit, top, sizes$factors * loadings * (top$scores - bottom$scores * line),
    loadings * (top$noise - bottom$noise * line), effect$arm
  )
  if (has_instrument(fit)) warn_weak_projection(fit, z, gram, bottom)
  warn_thin_terms(colnames(design$z), sizes$df, !is.null(fit$clusters))
  list(
    estimate = stats::setNames(c(to_raw %*% theta), colnames(design$z)), vcov = spread$vcov,
    df = pmin(spread$df, pmax(sizes$df, 1))
  )
}

# A unit pulls a slope towards itself more than it does a mean. These are the `factors` by which that shrinks each row's
# influence on each coefficient, and the coefficients' `df`, from the units and arms that carry their noise.
projection_sizes <- function(fit, z, loadings, scores) {
  unit <- fit[["survey"]][["units"]] %||% fit$clusters$id %||% seq_len(nrow(z))
  by_unit <- function(values) if (anyDuplicated(unit) > 0) rowsum(values, unit) else as.matrix(values)
  member <- (scores$member + proportions(scores$weighting$weights)) / 2
  white <- cpp_multiply(z, solve(chol(cpp_gram(z, member) + diag(1e-12, ncol(z)))))
  pulls <- if (anyDuplicated(unit) == 0) {
    member * rowSums(white^2)
  } else {
    apply(loadings, 2, function(own) {
      rowSums(by_unit(member * own * white)^2) / pmax(by_unit(member * own^2), 1e-300)
    })[unit, ]
  }
  variances <- by_unit((scores$weighting$weights * loadings)^2)
  in_arm <- apply(loadings, 2, function(own) {
    min(vapply(split((scores$weighting$weights * own)^2, fit$arm), effective_count, 0), na.rm = TRUE)
  })
  list(
    factors = sqrt(pmin((1 - by_unit(member)[unit]) / pmax(1 - pulls, 0.05), 20)),
    df = pmin(2 * apply(variances, 2, effective_count), 2 * in_arm) - 1
  )
}

# A term with fewer degrees of freedom rests on about three units of an arm.
least_term_df <- 5

warn_thin_terms <- function(names, df, is_clustered) {
  is_thin <- df < least_term_df
  if (any(is_thin)) {
    warn(
      "{ticked(names[is_thin], 5)} rest{cli::qty(sum(is_thin))}{?s/} on very few {kind} of an arm, so those intervals",
      "are rough. Merge rare categories, or use fewer terms.",
      kind = if (is_clustered) "clusters" else "rows", .class = "subgroup"
    )
  }
}

# The first stage must be clear along the combination of the terms that has the fewest compliers.
warn_weak_projection <- function(fit, z, gram, first) {
  root <- solve(chol(cpp_gram(z, first$member) + diag(1e-12, ncol(z))))
  weakest <- eigen(sign(sum(first$scores)) * crossprod(root, gram %*% root), TRUE)$vectors[, ncol(z)]
  squares <- c(cpp_multiply(z, root %*% weakest))^2
  size <- sum(squares * first$scores)
  variance <- c(influence_variance(squares * (first$scores - first$member * size), fit$clusters$id))
  if (size * sum(first$scores) <= 0 || size^2 < weak_strength * variance) {
    warn(
      "Weak instrument: `{fit$treatment$name}` hardly moves `{fit$uptake$name}` for some values of these terms, so the",
      "estimates and intervals are unreliable. `compare_arms(fit, by = )` has intervals that hold there.",
      .class = "weak_instrument"
    )
  }
}

#' @export
print.semicausal_projection <- function(x, digits = 4, ...) {
  cat(x$method, "\n", sep = "")
  print_fields(x$heading)
  cat("\n")
  print_estimates(estimate_table(x, x$level), digits, own_units = TRUE)
  if (!is.null(x[["test"]])) print_test(x$test)
  print_concerns(x)
  invisible(x)
}

#' @rdname project_effect
#' @export
predict.semicausal_projection <- function(object, newdata, level = object$level, ...) {
  check_dots(...)
  if (missing(newdata)) abort("Give the rows to predict for in `newdata`.")
  design <- object$design
  newdata <- fetch_columns(newdata, all.vars(design$terms), "newdata")
  x <- if (length(design$centre) > 0) {
    t(t(design_rows(design, newdata, parent.frame())$x) * design$scale + design$centre)
  }
  x <- cbind(rep(1, nrow(as.data.frame(newdata))), x)
  estimate <- c(x %*% coef(object))
  error <- sqrt(pmax(rowSums(x %*% object$vcov * x), 0))
  # Satterthwaite's degrees of freedom, from each coefficient's part in a row.
  shares <- proportions(t(t(x^2) * diag(object$vcov)) + 1e-300, 1)
  df <- pmin(1 / c(shares^2 %*% (1 / object$df)), max(object$df))
  margin <- stats::qt((1 + check_level(level)) / 2, df) * error
  data.frame(estimate, std.error = error, conf.low = estimate - margin, conf.high = estimate + margin, row.names = NULL)
}

#' @export
plot.semicausal_projection <- function(x, ...) plot_result(x, ...)
