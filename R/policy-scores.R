# A learner is a function of each row's `fold`, a list of `shifts` (NULL for
# none), a `seed` and the `run`. For each shift it returns the scores of all rows, each
# from the fit to the other folds. What needs no folds is done once, here.
score_learner <- function(propensity, problem, run) {
  if (is.function(propensity)) {
    return(custom_learner(propensity, problem))
  }
  switch(propensity,
    kernel = kernel_learner(problem, run),
    lasso = lasso_learner(problem),
    glm_learner(propensity, problem)
  )
}

index_scores <- function(selection, shifts, coefficients, fold, link) {
  lapply(shifts, function(shift) {
    link_functions[[link]]$cdf(cpp_fold_index(shifted_selection(selection, shift)$z, coefficients, fold))
  })
}

glm_learner <- function(link, problem) {
  z <- problem$selection$z
  whole <- fit_score(z, problem$s == 1, link, problem$name)
  function(fold, shifts, seed, run) {
    coefficients <- cpp_fit_folds(z, link, problem$s, whole, fold, run)
    if (anyNA(coefficients)) abort("The score does not converge in one fold. Use more `folds` or fewer terms.")
    index_scores(problem$selection, shifts, coefficients, fold, link)
  }
}

# The penalty is the one with the least deviance over these same folds.
lasso_learner <- function(problem) {
  need_package("glmnet", "The lasso")
  z <- problem$selection$z
  s <- problem$s
  penalties <- max(abs(crossprod(z[, -1], s - mean(s)))) / length(s) * 0.8^(0:24)
  function(fold, shifts, seed, run) {
    paths <- lapply(seq_len(max(fold)), function(k) {
      # glmnet needs two columns, so the constant one is passed and excluded.
      fit <- with_r_seed(seed, glmnet::glmnet(z[fold != k, ], s[fold != k], "binomial",
        lambda = penalties, standardize = FALSE, exclude = 1
      ))
      path <- rbind(fit$a0, as.matrix(fit$beta)[-1, , drop = FALSE])
      path[, pmin(seq_along(penalties), ncol(path))]
    })
    at <- function(step) vapply(paths, function(path) path[, step], z[1, ])
    likelihood <- vapply(seq_along(penalties), function(step) {
      sum(stats::plogis((2 * s - 1) * cpp_fold_index(z, at(step), fold), log.p = TRUE))
    }, 0)
    index_scores(problem$selection, shifts, at(which.max(likelihood)), fold, "logit")
  }
}

# Calls `predict(training rows, held-out rows)` on each fold; it returns the
# held-out rows' values under one shift after another.
by_fold <- function(fold, count, predict) {
  values <- matrix(0, length(fold), count)
  for (k in seq_len(max(fold))) values[fold == k, ] <- predict(which(fold != k), which(fold == k))
  lapply(seq_len(count), function(j) values[, j])
}

stack_rows <- function(matrices, rows) do.call(rbind, lapply(matrices, function(x) x[rows, , drop = FALSE]))

kernel_learner <- function(problem, run) {
  selection <- problem$selection
  model <- kernel_model(selection$covariates, problem$s, problem$name, seq_along(problem$s), "gaussian", 2, 0, "auto")
  model$fold <- cluster_folds(problem$s, problem$cluster)
  # An exact match would leave a rare category without neighbours in its fold.
  model$bandwidth <- pmax(search_bandwidth(model, 5, FALSE, run)$bandwidth, 1e-10 * (model$kinds != "continuous"))
  function(fold, shifts, seed, run) {
    points <- lapply(shifts, function(shift) kernel_matrix(shifted_selection(selection, shift)$covariates, model))
    by_fold(fold, length(shifts), function(training, held_out) {
      predict_model(model_rows(model, training), stack_rows(points, held_out), run)
    })
  }
}

custom_learner <- function(fun, problem) {
  selection <- problem$selection
  function(fold, shifts, seed, run) {
    raw <- lapply(shifts, function(shift) {
      x <- design_matrix(selection$terms, shifted_selection(selection, shift)$covariates)
      x[, names(selection$centre), drop = FALSE]
    })
    with_r_seed(seed, by_fold(fold, length(shifts), function(training, held_out) {
      new <- stack_rows(raw, held_out)
      scores <- fun(raw[[1]][training, , drop = FALSE], problem$s[training], new)
      if (!is.numeric(scores) || length(scores) != nrow(new) || !isTRUE(all(scores >= 0 & scores <= 1))) {
        abort(
          "The `propensity` function must return a probability for each of the {nrow(new)} rows of its third argument."
        )
      }
      scores
    }))
  }
}
