# learn_glm() with a ridge, and learn_additive(): regressions on blocks of columns.

prepare_terms <- function(learner, task, run) {
  arm <- task$points$arm
  list(
    arm_blocks = if (!is.null(arm)) list(arm_block(arm, length(task$coding$grid) + 1)), target = target_scale(task)
  )
}

plan_blocks <- function(plan, points) {
  c(if (plan$learner$ridge) linear_blocks(points) else points$blocks, plan$arm_blocks)
}

# The slopes and the whole factors.
linear_blocks <- function(points) points$blocks[vapply(points$blocks, `[[`, "", "kind") %in% c("line", "levels")]

train_terms <- function(plan, task, splits, run, learnt) {
  inputs <- list(
    features = grid_features(task$points), blocks = plan_blocks(plan, task$points),
    target = grid_target(task, plan$target), splits = splits, ridge = plan$learner$ridge, order = plan$learner$order
  )
  models <- tryCatch(
    do.call(c, in_chunks(cpp_fit_terms, ncol(splits$fold) * splits$folds, 1, run, inputs)),
    `std::runtime_error` = function(e) {
      abort(
        "The penalised regression of `{task$name}` has no solution. Try `learn_boost()`.",
        .class = "learner_failed"
      )
    }
  )
  models_by_split(models, splits)
}

predict_terms <- function(plan, model, versions, fold, run) {
  cpp_predict_terms(plan, model, lapply(versions, grid_features), plan_blocks(plan, versions[[1]]), fold, run)
}

# The blocks of the axes of a grid, which has `before` axes ahead of them.
grid_blocks <- function(axes, before = 0) {
  root <- spline_root()
  blocks <- Map(function(axis, feature) {
    if (is.null(axis$bins)) number_blocks(axis, feature, root) else level_blocks(axis, feature)
  }, unname(axes), before + seq_along(axes))
  c(list(), do.call(c, blocks))
}

# The list that as_blocks() reads in src/bind_learn.cpp. `values` has a row for
# each of the first bins, and is zero in the others up to `size`.
new_block <- function(feature, kind, values, size) {
  values <- as.matrix(values)
  list(feature = feature, kind = kind, table = rbind(values, matrix(0, size + 1 - nrow(values), ncol(values))))
}

# Indicators less their means, so that a product holds little of its factors.
centred_indicators <- function(shares) diag(length(shares)) - rep(shares, each = length(shares))

arm_block <- function(arm, feature) {
  contrasts <- stats::contr.helmert(nlevels(arm))
  means <- tabulate(arm, nlevels(arm)) %*% contrasts / length(arm)
  new_block(feature, "line", t((t(contrasts) - c(means)) / seq_len(ncol(contrasts))), nlevels(arm))
}

level_blocks <- function(axis, feature) {
  size <- length(axis$shares)
  indicators <- 2 * centred_indicators(axis$shares)
  if (size <= 2) {
    return(if (size == 2) list(new_block(feature, "line", indicators[, 2], size)))
  }
  common <- which(axis$shares * axis$rows >= 10 & seq_len(size) <= dense_levels)
  c(
    if (size <= dense_levels) list(new_block(feature, "levels", indicators, size)),
    lapply(common, function(level) new_block(feature, "level", indicators[, level], size))
  )
}

# A slope, and a spline's curves in three bands.
number_blocks <- function(axis, feature, root) {
  count <- length(axis$points)
  block <- function(kind, values) list(new_block(feature, kind, values, count + 1))
  missing <- if (axis$missing > 0) block("line", 2 * (c(numeric(count), 1) - axis$missing))
  if (count == 1) {
    return(missing)
  }
  line <- axis$points / max(abs(axis$points))
  line <- line - sum(axis$shares * line)
  # A rare value must not get a coefficient that is all but unpenalised.
  line <- line / max(sqrt(sum(axis$shares * line^2)), diff(range(line)) / if (count == 2) 2 else 8)
  curves <- if (count > 2) spline_bands(axis, line, root)
  levels <- if (axis$ordered && count > 2 && count <= dense_levels) 2 * centred_indicators(axis$shares)
  c(
    block("line", line), missing, if (!is.null(levels)) block("levels", levels),
    do.call(c, unname(Map(block, names(curves), curves)))
  )
}

spline_segments <- 24

# A root of the covariance that a difference penalty implies for the coefficients
# of B-splines. The first differences keep the ends from swinging.
spline_root <- function() {
  identity <- diag(spline_segments + 3)
  penalty <- crossprod(diff(identity, differences = 2)) + 0.02 * crossprod(diff(identity)) + 1e-6 * identity
  backsolve(chol(penalty), identity)
}

# The principal components of that prior at the data, less the straight line.
spline_bands <- function(axis, line, root) {
  normal_ranks <- pmin(pmax(stats::qnorm(axis$ranks), -3), 3)
  place <- spline_segments * (normal_ranks - normal_ranks[1]) / max(diff(range(normal_ranks)), 1e-9)
  values <- splines::splineDesign(-3:(spline_segments + 3), pmin(place, spline_segments)) %*% root
  weight <- sqrt(axis$shares)
  known <- cbind(1, line)
  values <- values - known %*% (crossprod(known, axis$shares * values) / colSums(axis$shares * known^2))
  parts <- La.svd(weight * values, 0)
  usable <- sum(parts$d > 1e-6 * parts$d[1] & parts$d > 1e-9)
  bands <- Filter(length, lapply(list(curve = 1:2, bend = 3:6, detail = 7:14), function(k) k[k <= usable]))
  lapply(bands, function(k) {
    band <- tcrossprod(values, parts$vt[k, , drop = FALSE])
    band / max(parts$d[k[1]], max(abs(band)) / 8)
  })
}
