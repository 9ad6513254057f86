# learn_glm() without a penalty and with the lasso. A model is a matrix with a
# column of coefficients for each fold.

predict_index <- function(plan, model, versions, fold, run) {
  view <- learner_steps(plan$learner$kind)$view
  index <- do.call(cbind, lapply(versions, function(points) fold_index(points[[view]], model, fold)))
  if (plan$binary) link_functions[[plan$link]]$cdf(index) else index
}

# Each row of `z` times its own fold's column of coefficients.
fold_index <- function(z, coefficients, fold) {
  if (!is_sparse(z)) {
    return(cpp_fold_index(z, coefficients, fold))
  }
  index <- cpp_fold_index(z$dense, coefficients[z$places, , drop = FALSE], fold)
  for (own in z$factors) {
    index <- index + own$values * rbind(0, coefficients[own$places, , drop = FALSE])[cbind(own$codes + 1L, fold)]
  }
  index
}

# For a caller that can use scores near 0 and 1.
allow_separation <- function(learner) {
  if (learner$kind == "unpenalised") learner$separable <- TRUE
  if (learner$kind == "stack") learner$members <- lapply(learner$members, allow_separation)
  learner
}

prepare_unpenalised <- function(learner, task, run) {
  z <- task$points$z
  kept <- gram_factor(design_gram(z))$kept
  if (length(kept) >= nrow(z)) {
    abort(
      "`{task$name}` has {nrow(z)} rows to learn from, too few for {ncol(z)} columns without a penalty.",
      "Use `learn_glm()`, which has one.",
      .class = "too_small"
    )
  }
  whole <- if (task$binary) {
    z <- some_columns(z, kept)
    weights <- relative_weights(task)
    fit <- if (isTRUE(learner[["separable"]])) fit_weakly else fit_score
    tryCatch(fit(z, task$y == 1, learner$link, task$name, weights), semicausal_separation = function(e) {
      if (!task$is_outcome) stop(e)
      abort(
        "Separation: within an arm, the covariates predict `{task$name}` perfectly in some rows, so it has no",
        "{learner$link} without a penalty. Use `learn_glm()`, which has one.",
        .class = "separation"
      )
    })
  }
  list(link = learner$link, kept = kept, whole = whole[c("theta", "curvature")])
}

train_unpenalised <- function(plan, task, splits, run, learnt) {
  z <- some_columns(task$points$z, plan$kept)
  weights <- relative_weights(task)
  for_splits(splits, function(fold, seed) {
    coefficients <- matrix(0, ncol(task$points$z), splits$folds)
    coefficients[plan$kept, ] <- if (task$binary) {
      stored <- cpp_fit_folds(z, plan$link, task$y, weights, plan$whole, fold, splits$folds, run)
      in_input_order(stored, stored_places(z))
    } else {
      vapply(seq_len(splits$folds), function(k) least_squares(z, task$y, weights * (fold != k)), numeric(ncol(z)))
    }
    if (anyNA(coefficients)) {
      abort(
        "The {plan$link} of `{task$name}` does not converge in one fold. Use more `folds` or fewer terms.",
        .class = "convergence"
      )
    }
    coefficients
  })
}

prepare_lasso <- function(learner, task, run) {
  need_package("glmnet", "The lasso")
  largest <- max(abs(design_cross(task$points$fenced, task$y - mean(task$y))[-1])) / length(task$y)
  list(link = "logit", penalties = largest * 0.8^(0:24))
}

# The penalty is the one with the least deviance over these same folds.
train_lasso <- function(plan, task, splits, run, learnt) {
  z <- task$points$fenced
  weights <- relative_weights(task)
  for_splits(splits, function(fold, seed) {
    job <- list(z = z, y = task$y, weights = weights, fold = fold, seed = seed, plan = plan, name = task$name)
    paths <- do.call(c, in_chunks(lasso_paths, splits$folds, 1, run, job))
    at <- function(step) vapply(paths, function(path) path[, step], numeric(ncol(z)))
    loss <- vapply(seq_along(plan$penalties), function(step) {
      index <- fold_index(z, at(step), fold)
      sum(weights * if (task$binary) -stats::plogis((2 * task$y - 1) * index, log.p = TRUE) else (task$y - index)^2)
    }, 0)
    at(which.min(loss))
  })
}

lasso_paths <- function(job, first, count, run) {
  lapply(first + seq_len(count), function(k) {
    rows <- job$fold != k
    with_r_seed(job$seed, lasso_path(job$z[rows, , drop = FALSE], job$y[rows], job$weights[rows], job$plan, job$name))
  })
}

lasso_path <- function(z, y, weights, plan, name) {
  varies <- function(x) any(x != x[1])
  if (!varies(y) || plan$binary && min(sum(y), sum(1 - y)) < 2 || !any(vapply(column_keys(z), varies, NA))) {
    intercept <- if (plan$binary) stats::qlogis((sum(y) + 0.5) / (length(y) + 1)) else mean(y)
    return(matrix(c(intercept, numeric(ncol(z) - 1)), ncol(z), length(plan$penalties)))
  }
  # glmnet needs two columns, so the constant one is passed and excluded.
  fit <- tryCatch(
    glmnet::glmnet(glmnet_matrix(z), y, if (plan$binary) "binomial" else "gaussian",
      weights = weights, lambda = plan$penalties, standardize = FALSE, exclude = 1
    ),
    error = function(e) {
      abort("The lasso of `{name}` failed in one fold: {conditionMessage(e)}", .class = "learner_failed")
    }
  )
  path <- rbind(fit$a0, as.matrix(fit$beta)[-1, , drop = FALSE])
  path[, pmin(seq_along(plan$penalties), ncol(path))]
}

glmnet_matrix <- function(z) {
  if (!is_sparse(z)) {
    return(z)
  }
  coded <- lapply(z$factors, function(own) c(0L, own$places)[own$codes + 1L])
  columns <- c(rep(z$places, each = nrow(z)), unlist(coded))
  values <- c(z$dense, unlist(lapply(z$factors, `[[`, "values")))
  rows <- rep_len(seq_len(nrow(z)), length(columns))
  Matrix::sparseMatrix(rows[columns > 0], columns[columns > 0], x = values[columns > 0], dims = dim(z))
}
