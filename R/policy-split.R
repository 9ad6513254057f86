# The orthogonal score of one policy: each row's part in the change of the
# outcome (`gain`) and of participation (`size`). Their means' ratio is the PRTE.
#
# `at` has each row's `s`, `u`, `weight`, the covariates' part of its effect
# (`contrast`), and at the `old` and `new` scores `p`, E[U | P] as `curve`, and its `slope`.
orthogonal_score <- function(at, representers) {
  surprise <- at$s - at$p$old
  moved <- at$weight * (at$p$new - at$p$old)
  list(
    size = moved + representers$size * surprise,
    gain = moved * at$contrast + at$weight * (at$curve$new - at$curve$old) +
      representers$excess * (at$u - at$curve$old - at$slope$old * surprise) + representers$gain * surprise
  )
}

# Only the first split keeps its values for each row.
policy_splits <- function(problem, policies, scoring, settings, first, count, run) {
  lapply(as.integer(first) + seq_len(count), function(split) {
    run$progress(split - 1)
    result <- policy_split(split, problem, policies, scoring, settings, without_progress(run))
    if (split == 1) result else result[!names(result) %in% c("scores", "fold")]
  })
}

# Everything that one random split gives.
policy_split <- function(split, problem, policies, scoring, settings, run) {
  splits <- draw_splits(problem$s, problem$cluster, settings$folds, settings$seed, split - 1L, 1L)
  fold <- splits$fold[, 1]
  shifts <- Filter(Negate(is.null), lapply(policies, `[[`, "shift"))
  scores <- shifted_scores(scoring, problem$selection, shifts, splits, run)
  p <- scores[[1]]
  if (diff(range(p)) < 1e-8) {
    abort(
      "The propensity score does not vary, so the instruments do not move `{problem$name}`.",
      .class = "identification"
    )
  }
  stages <- (if (settings$method == "paper") paper_stages else series_stages)(problem, p, fold, settings, run)

  linear <- stages$coefficients()
  index <- Map(function(design, beta) drop(design$x %*% beta), problem$arms, linear$beta)
  at <- list(s = problem$s, weight = problem$weight, contrast = index$treated - index$control)
  at$u <- problem$y - index$control - problem$s * at$contrast
  curve <- stages$curve(at$u)
  old <- list(p = p, curve = drop(curve(p)), slope = drop(curve(p, TRUE)))
  results <- Map(function(policy, label) {
    change <- if (policy$kind == "shift") {
      list(scores = scores[[label]], shift = policy$shift)
    } else {
      apply_policy(policy, p, problem$selection$inputs)
    }
    new <- list(p = change$scores, curve = drop(curve(change$scores)), slope = drop(curve(change$scores, TRUE)))
    at <- c(at, Map(function(old, new) list(old = old, new = new), old, new))
    solve_policy(at, stages$representers(change, at$contrast, at$slope), problem, label)
  }, policies, names(policies))

  field <- function(name) do.call(cbind, lapply(results, `[[`, name))
  gradients <- lapply(c("by_control", "by_treated"), field)
  list(
    estimate = drop(field("estimate")),
    vcov = influence_variance(field("influence") + beta_influence(linear$blocks, gradients), problem$cluster),
    reach = field("reach"), scores = p, fold = fold, beta = linear$beta,
    curve = mte_curve(problem, p, at$u, linear, min(settings$degree + 1, settings$score_values - 1), run)
  )
}

solve_policy <- function(at, representers, problem, label) {
  score <- orthogonal_score(at, representers)
  moved <- at$weight * (at$p$new - at$p$old)
  if (abs(sum(moved)) <= 1e-10 * sum(at$weight)) {
    abort(
      "The policy \"{label}\" moves nobody on balance, so it has no effect per person moved.",
      .class = "identification"
    )
  }
  size <- sum(score$size)
  estimate <- sum(score$gain) / size
  beyond <- pmax(min(at$p$old) - at$p$new, at$p$new - max(at$p$old))
  list(
    estimate = estimate, influence = (score$gain - estimate * score$size) / size,
    by_control = cpp_cross(problem$arms$control$x, cbind(-score$size - representers$excess * (1 - at$s))) / size,
    by_treated = cpp_cross(problem$arms$treated$x, cbind(score$size - representers$excess * at$s)) / size,
    reach = c(
      moved = size / sum(at$weight), z = mean(score$size) / stats::sd(score$size) * sqrt(length(moved)),
      outside = mean(beyond > 0), distance = max(0, beyond)
    )
  )
}

# The influence through beta on quantities with the given `gradients` by each arm's.
beta_influence <- function(blocks, gradients) {
  total <- 0
  for (block in Filter(function(block) !is.null(block$moments), blocks)) {
    total <- total + cpp_multiply(block$moments, solve(t(block$jacobian), do.call(rbind, gradients[block$arms])))
  }
  total
}

# The median rule of Chernozhukov et al. (2018, section 3.4). A median of
# matrices need not be a covariance, so the correlations are those of the mean.
median_rule <- function(splits) {
  estimates <- do.call(cbind, lapply(splits, `[[`, "estimate"))
  estimate <- apply(estimates, 1, stats::median)
  spreads <- lapply(splits, function(split) split$vcov + tcrossprod(split$estimate - estimate))
  pooled <- Reduce(`+`, spreads)
  scale <- sqrt(apply(do.call(cbind, lapply(spreads, diag)), 1, stats::median) / pmax(diag(pooled), 1e-300))
  list(estimate = estimate, vcov = pooled * outer(scale, scale))
}
