#' Learners: ways to fit a propensity score or an outcome regression
#'
#' A learner says how to predict a number, or the probability of an event, from
#' covariates. Pass one as `learner` or `propensity` to [effect_aipw()], [effect_survival()], [effect_late()] or
#' [effect_quantile()]; as `learner` to [effect_sampled()] or [heterogeneity()]; as `pilot` to [effect_kernel()]; as
#' `propensity` to [effect_policy()], [effect_match()], [effect_weight()] or [effect_subclass()]; or as `bias_correct`
#' to [effect_match()]. Each chooses its own tuning parameters from
#' the data, so the defaults need no change. Below, the target is the variable that is predicted, and a prediction is
#' out of fold if it comes from a fit to other rows.
#'
#' | Learner | What it fits | Use it when |
#' |---|---|---|
#' | `learn_stack()` | A weighted mean of other learners | You do not know the form |
#' | `learn_glm()` | A linear or logistic regression | The sample is small, or you trust the formula |
#' | `learn_additive()` | Curves, jumps and a few of their products | A few covariates act in unknown ways |
#' | `learn_boost()` | A sum of small regression trees | There are many thresholds and interactions |
#' | `learn_kernel()` | Local means | Only a few covariates matter |
#' | [learn_custom()] | Your own function | You want a forest or another package's model |
#'
#' @section Regressions:
#' `learn_glm()` has a slope for each numeric covariate and each product in the formula, and
#' a coefficient for each level of a factor. With `penalty = "ridge"` these are
#' shrunk, by the amount that maximises the marginal likelihood. So collinear
#' columns, rare levels and separation do no harm. Beyond 320 columns, it keeps
#' those that raise the marginal likelihood by more than chance would.
#'
#' `penalty = "none"` is ordinary least squares or maximum likelihood, for which
#' separation is an error. `"lasso"` needs the glmnet package, and takes the
#' penalty with the least deviance out of fold. Both hold a factor with over 100 levels as
#' codes, so it can have thousands.
#'
#' `learn_additive()` gives each numeric covariate a cubic penalised spline in the normal quantiles of its
#' ranks, which suits skewed values. It adds slopes, curves, jumps and their
#' products step by step, each with its own penalty, for as long as they raise the
#' marginal likelihood by more than chance would.
#'
#' In the ridge and additive regressions, a factor with more than 24 levels is a
#' random intercept. In these and the lasso, far outliers are moved in so that they do no harm: no value of a covariate
#' may lie further from its central 98% than half the width of that range. Their
#' predictions stay level beyond the range of the data.
#'
#' @section Boosting:
#' `learn_boost()` is gradient boosting on up to 96 bins of each covariate. Each
#' tree sees half the rows, at most 60,000, and a random set of covariates that
#' favours those which have been useful. The models of all folds grow together, and
#' stop when their pooled loss out of fold stops falling. Of a larger sample, the trees use two million evenly spaced
#' rows.
#'
#' @section Kernels:
#' `learn_kernel()` is the regression of [kernel_bw()], with bandwidths that are
#' cross-validated once, on all rows. With more than `covariates` covariates, it
#' uses those that matter most to `learn_additive()`. Unless `covariates = Inf`, it also
#' moves far outliers in. With more than three continuous covariates, the time of its predictions grows with the square
#' of the rows.
#'
#' @section Stacks:
#' `learn_stack()` fits each of its learners, and gives them the non-negative
#' weights with the least loss out of fold. Probabilities are combined on the logit
#' scale, with an intercept, which also calibrates them. The default learners are
#' `learn_glm()`, `learn_additive()`, `learn_boost()`, and boosting that starts from
#' the additive fit.
#'
#' @section The arms of a study:
#' The ridge, additive and boosted models of an outcome serve all arms at once. The
#' treatment is one of their covariates, and can interact with the others. Every
#' other learner is fitted within each arm.
#'
#' @param link The link for a binary target. `"probit"` needs `penalty = "none"`,
#'   which is then the default.
#' @param penalty How the coefficients are shrunk.
#' @param order The most covariates in one product. With 1 the model is strictly
#'   additive within each arm.
#' @param trees The most trees to grow.
#' @param leaves The number of leaves of each tree. The default is 4 to 12, and is larger for
#'   a continuous target and for more rows.
#' @param rate The learning rate: the share of each tree's fit that is kept. The default is 0.1, or 0.2
#'   for a continuous target with over 2,000 rows.
#' @param start A learner whose fit the trees improve on, in place of a constant.
#' @param covariates The most covariates to smooth over, or `Inf` for all.
#' @param starts The number of starting points of the bandwidth search.
#' @param ... Learners. Their names, if any, label them in the summary of a fit.
#' @return A learner, which is plain data.
#' @references Eilers, P. H. C. and Marx, B. D. (1996). Flexible smoothing with
#'   B-splines and penalties. *Statistical Science*, 11, 89-121.
#'
#'   Friedman, J. H. (2002). Stochastic gradient boosting. *Computational
#'   Statistics & Data Analysis*, 38, 367-378.
#'
#'   MacKay, D. J. C. (1992). Bayesian interpolation. *Neural Computation*, 4, 415-447.
#' @examples
#' learn_stack()
#'
#' # Curves for the outcome, and a plain logit for the propensity score
#' effect_aipw(re78 ~ trt | ., study_data("nsw"),
#'   learner = learn_additive(), propensity = learn_glm(penalty = "none"), seed = 1
#' )
#' @name learners
NULL

#' @rdname learners
#' @export
learn_glm <- function(link = c("logit", "probit"), penalty = c("ridge", "none", "lasso")) {
  link <- check_choice(link)
  penalty <- if (missing(penalty) && link == "probit") "none" else check_choice(penalty)
  if (link == "probit" && penalty != "none") {
    abort("`link = \"probit\"` works only with `penalty = \"none\"`.")
  }
  switch(penalty,
    ridge = new_learner("terms", "glm", "linear or logistic regression with a ridge penalty", ridge = TRUE, order = 1L),
    none = new_learner("unpenalised", link, paste("least squares, or a", link, "for a binary target"), link = link),
    lasso = new_learner("lasso", "lasso", "linear or logistic regression with a lasso penalty")
  )
}

#' @rdname learners
#' @export
learn_additive <- function(order = 3) {
  order <- check_count(order, 1, 3)
  new_learner("terms", "additive", paste0("penalised splines", if (order > 1) paste(", in products of up to", order)),
    ridge = FALSE, order = order
  )
}

#' @rdname learners
#' @export
learn_boost <- function(trees = 1000, leaves = NULL, rate = NULL, start = NULL) {
  if (!is.null(start)) check_learner(start)
  trees <- check_count(trees, 1, 1e5)
  new_learner("boost", paste(c(start$label, "boost"), collapse = " + "),
    paste0("up to ", with_commas(trees), " boosted trees", if (!is.null(start)) paste(", starting from", start$label)),
    trees = trees, leaves = if (!is.null(leaves)) check_count(leaves, 2, 128),
    rate = if (!is.null(rate)) check_number(rate, 0, 1, "(]"), start = start
  )
}

#' @rdname learners
#' @export
learn_kernel <- function(covariates = 5, starts = 2) {
  new_learner("kernel", "kernel", "local means with cross-validated bandwidths",
    covariates = if (identical(covariates, Inf)) Inf else check_count(covariates), starts = check_count(starts, 1, 1000)
  )
}

#' @rdname learners
#' @export
learn_stack <- function(...) {
  count <- ...length()
  if (count > 50) abort("A stack can take 50 learners, not {count}.", .class = "too_large")
  members <- if (count > 0) {
    list(...)
  } else {
    list(learn_glm(), learn_additive(), learn_boost(), learn_boost(start = learn_additive()))
  }
  for (member in members) check_learner(member, "...")
  given <- names(members) %||% character(length(members))
  names(members) <- make.unique(ifelse(nzchar(given), given, vapply(members, `[[`, "", "label")), " ")
  new_learner("stack", "stack", "a weighted mean of these learners", members = members)
}

#' Your own learner
#'
#' Makes a [learner][learners] of any function that fits a model and predicts from
#' it, such as a random forest.
#'
#' The function is called once for each fold, and for an outcome once in each arm.
#' R's random numbers are set from the `seed` of the fit and the number of the fold while it runs. A fit keeps
#' the function and the rows that it learnt from, and `predict()` calls it again.
#'
#' @param fun A `function(x, y, newx)`. `x` and `newx` are numeric matrices with
#'   the columns of the formula: factors are dummies, and a missing value is the
#'   median, with a further column that marks it. `y` is numeric, and holds only 0
#'   and 1 for a binary target. The function returns the predicted mean, or the
#'   probability of a 1, for each row of `newx`. If it has a further argument `weights`, that
#'   gets the sampling weights of the rows of `x`.
#' @param label A name for printouts.
#' @return A learner.
#' @examplesIf requireNamespace("ranger", quietly = TRUE)
#' forest <- learn_custom(function(x, y, newx) {
#'   model <- ranger::ranger(x = x, y = y, num.trees = 100, min.node.size = 20, num.threads = 1)
#'   predict(model, newx, num.threads = 1)$predictions
#' }, "forest")
#'
#' # The summary shows how much weight the forest earns beside a linear model.
#' fit <- effect_aipw(re78 ~ trt | ., study_data("nsw"),
#'   learner = learn_stack(learn_glm(), forest), repeats = 2, seed = 1
#' )
#' summary(fit)
#' @export
learn_custom <- function(fun, label = "custom") {
  if (!is.function(fun)) abort("`fun` must be a function of `x`, `y` and `newx`, not {describe(fun)}.")
  arguments <- names(formals(args(fun)))
  if (length(arguments) < 3 && !"..." %in% arguments) {
    abort("`fun` must be a function of `x`, `y` and `newx`, but takes {length(arguments)} argument{?s}.")
  }
  if (!is.character(label) || length(label) != 1 || is.na(label)) {
    abort("`label` must be one piece of text, not {describe(label)}.")
  }
  new_learner("custom", label, "your own function", fun = fun)
}

# `kind` picks the learner's steps in learner_steps(), and the dots are its settings.
new_learner <- function(kind, label, description, ...) {
  structure(list(kind = kind, label = label, description = description, ...), class = "semicausal_learner")
}

check_learner <- function(value, name = deparse(substitute(value))) {
  if (!is_learner(value)) {
    abort("`{name}` must be a learner, such as `learn_stack()` or `learn_custom(fun)`, not {describe(value)}.")
  }
  value
}

#' @export
print.semicausal_learner <- function(x, ...) {
  cat("Learner \"", x$label, "\": ", x$description, "\n", sep = "")
  members <- x[["members"]]
  print_fields(stats::setNames(vapply(members, `[[`, "", "description"), paste0("  ", names(members), recycle0 = TRUE)))
  invisible(x)
}

# Whether a learner is, or stacks, one of the penalised ones in C++.
is_shrunken <- function(learner) {
  learner$kind %in% c("terms", "boost") || any(vapply(learner[["members"]], is_shrunken, NA))
}

is_learner <- function(x) inherits(x, "semicausal_learner")

# The learner that `propensity` stands for.
score_learner <- function(propensity) {
  if (is_learner(propensity)) {
    return(propensity)
  }
  if (is.function(propensity)) {
    return(learn_custom(propensity, "own"))
  }
  switch(check_choice(propensity, named_learners),
    kernel = learn_kernel(covariates = Inf, starts = 5),
    lasso = learn_glm(penalty = "lasso"),
    learn_glm(propensity[1], "none")
  )
}

named_learners <- c("probit", "logit", "kernel", "lasso")
