prepare_stack <- function(learner, task, run) list(members = lapply(learner$members, plan_learner, task, run))

cross_fit_stack <- function(plan, task, splits, versions, run) {
  learnt <- list()
  for (member in plan$members) {
    learnt <- c(learnt, list(list(plan = member, results = cross_fit(member, task, splits, versions, run, learnt))))
  }
  lapply(seq_len(ncol(splits$fold)), function(k) {
    results <- lapply(learnt, function(member) member$results[[k]])
    fitted <- lapply(results, `[[`, "fitted")
    observed <- vapply(fitted, as_observed, task$y, task)
    mix <- stack_weights(to_index(observed, task$binary), task)
    list(
      model = list(members = lapply(results, `[[`, "model"), mix = mix), fitted = mix_members(fitted, mix, task$binary),
      members = cbind(explained = apply(observed, 2, explained_share, task), weight = mix$weights)
    )
  })
}

predict_stack <- function(plan, model, versions, fold, run) {
  used <- model$mix$weights > 0
  fitted <- Map(predict_learner, plan$members[used], model$members[used], list(versions), list(fold), list(run))
  if (!any(used)) {
    return(matrix(from_index(model$mix$intercept, plan$binary), length(fold), length(versions)))
  }
  mix_members(fitted, list(intercept = model$mix$intercept, weights = model$mix$weights[used]), plan$binary)
}

mix_members <- function(fitted, mix, binary) {
  parts <- Map(function(means, weight) weight * to_index(means, binary), fitted, mix$weights)
  from_index(Reduce(`+`, parts, mix$intercept), binary)
}

# The non-negative `weights` of the columns of `index`, and an `intercept`, with the
# least deviance. A faint prior keeps the weights near equal shares of 1, where the
# data cannot tell the members apart.
stack_weights <- function(index, task) {
  size <- ncol(index)
  row_weights <- task$weights %||% 1
  centres <- colMeans(index)
  unit <- if (task$binary) 1 else sqrt(max(min(colMeans((task$y - index)^2)), 1e-12 * stats::var(task$y)))
  x <- cbind(1, (index - rep(centres, each = nrow(index))) / unit)
  origin <- if (task$binary) 0 else mean(centres)
  y <- (task$y - origin) / unit
  prior <- rbind(0, cbind(0, 2 * diag(size) + 10))
  guess <- c(mean(centres) - origin, rep(1 / size, size))
  theta <- guess
  for (step in seq_len(if (task$binary) 25 else 1)) {
    means <- from_index(drop(x %*% theta), task$binary)
    # As in src/learn/regression.cpp, a bound on each row's step prevents overshooting.
    curvature <- if (task$binary) pmax(means * (1 - means), abs(y - means) / 10) else rep(1, length(y))
    gram <- cpp_gram(x, row_weights * curvature)
    right <- drop(gram %*% theta + cpp_cross(x, cbind(row_weights * (y - means))) + prior %*% guess)
    before <- theta
    theta <- solve_non_negative(gram + prior, right, free = 1)
    if (max(abs(theta - before)) < 1e-3) break
  }
  # A weight of zero may come with a minus sign.
  weights <- abs(theta[-1])
  list(weights = weights, intercept = origin + theta[1] * unit - sum(weights * centres))
}

# Minimises b' gram b / 2 - right' b over b >= 0, but for the `free` entries, by
# the active sets of Lawson and Hanson.
solve_non_negative <- function(gram, right, free) {
  within <- function(active) {
    replace(0 * right, active, solve(gram[active, active, drop = FALSE], right[active], tol = 0))
  }
  active <- free
  b <- within(active)
  for (attempt in seq_len(3 * length(right))) {
    pull <- replace(drop(right - gram %*% b), active, 0)
    if (max(pull) <= 1e-13 * max(abs(right))) break
    active <- c(active, which.max(pull))
    repeat {
      goal <- within(active)
      blocked <- setdiff(active[goal[active] <= 0], free)
      if (length(blocked) == 0) break
      shares <- b[blocked] / pmax(b[blocked] - goal[blocked], 1e-300)
      b <- b + min(shares) * (goal - b)
      active <- setdiff(active, blocked[which.min(shares)])
    }
    b <- goal
  }
  b
}
