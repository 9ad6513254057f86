# One split of a learner on a data frame whose first column is the target.
learn_once <- function(learner, data, arm = NULL, weights = NULL, run = runtime(), seed = 1L) {
  frame <- read_frame(reformulate(".", names(data)[1]), data, NULL, na.pass, "y ~ x", passable = 2)
  covariates <- suppressMessages(read_covariates(frame$parts[[2]]))
  coding <- new_coding(list(learner), covariates, frame$terms[[2]])
  points <- with_arm(code_points(coding, covariates), arm)
  task <- new_task(data[[1]], "y", points, coding, weights = weights)
  splits <- draw_splits(new_folding(numeric(nrow(data)), NULL, 5L, seed))
  plan <- plan_learner(learner, task, run)
  result <- fit_folds(plan, task, splits, task_versions(task), run)[[1]]
  c(result, list(plan = plan, task = task, fold = splits$fold[, 1], means = as_observed(result$fitted, task)))
}

rms <- function(x) sqrt(mean(x^2))

# The columns of some terms, from the blocks' tables.
twin_columns <- function(terms, blocks, points) {
  features <- grid_features(points)$columns
  evaluate <- function(block) {
    feature <- features[[block$feature]]
    bin <- as.integer(feature$bins) + 1
    share <- if (length(feature$fractions) > 0) as.integer(feature$fractions) / 256 else 0
    (1 - share) * block$table[bin, , drop = FALSE] + share * block$table[bin + 1, , drop = FALSE]
  }
  product <- function(a, b) do.call(cbind, lapply(seq_len(ncol(b)), function(j) a * b[, j]))
  do.call(cbind, lapply(terms, function(term) Reduce(product, lapply(blocks[term], evaluate), matrix(1, points$size))))
}

# The ridge regression on all but the first column of x with the greatest marginal likelihood.
twin_ridge <- function(x, y) {
  solve_at <- function(log_penalty) {
    precision <- crossprod(x) + diag(c(0, rep(exp(log_penalty), ncol(x) - 1)))
    b <- solve(precision, crossprod(x, y))
    squares <- sum(y^2) - sum(b * crossprod(x, y))
    list(b = b, loss = (nrow(x) - 1) * log(squares) + determinant(precision)$modulus - (ncol(x) - 1) * log_penalty)
  }
  solve_at(optimize(function(at) solve_at(at)$loss, c(-5, 10), tol = 1e-8)$minimum)$b
}

# A saved forest's value at each row, one split after another.
twin_forest <- function(forest, points) {
  features <- grid_features(points)$columns
  value <- rep(forest$constant, points$size)
  used <- c(splits = 0, values = 0, levels = 0)
  for (size in forest$sizes) {
    leaf <- integer(points$size)
    for (k in seq_len(size)) {
      s <- used[["splits"]] + k
      feature <- features[[forest$feature[s]]]
      bin <- as.integer(feature$bins)
      moves <- bin >= as.integer(forest$low[s]) & bin <= as.integer(forest$high[s])
      if (feature$categorical) {
        moves <- forest$levels[used[["levels"]] + bin + 1] == 1
        used[["levels"]] <- used[["levels"]] + feature$size
      }
      leaf[leaf == as.integer(forest$leaf[s]) & moves] <- k
    }
    value <- value + forest$values[used[["values"]] + leaf + 1]
    used <- used + c(size, size + 1, 0)
  }
  value
}

# The doubly robust arm means with normalised weights, and their influence.
twin_arm_means <- function(y, arm, member, weights, fitted) {
  parts <- lapply(seq_len(nlevels(arm)), function(a) {
    own <- weights * (as.integer(arm) == a)
    plug_in <- weighted.mean(fitted[, a], member)
    correction <- weighted.mean(y - fitted[, a], own)
    list(
      estimate = plug_in + correction,
      influence = member * (fitted[, a] - plug_in) / sum(member) + own * (y - fitted[, a] - correction) / sum(own)
    )
  })
  list(estimate = sapply(parts, `[[`, "estimate"), influence = sapply(parts, `[[`, "influence"))
}

least_squares_learner <- function() {
  learn_custom(function(x, y, newx) {
    family <- if (all(y %in% 0:1)) binomial() else gaussian()
    family$linkinv(drop(cbind(1, newx) %*% glm.fit(cbind(1, x), y, family = family)$coefficients))
  })
}

twin_folds <- function(strata, folds, seed, split, id = NULL) {
  if (is.null(id)) {
    fold <- integer(length(strata))
    fold[order(strata, cpp_uniforms(length(strata), seed, split))] <- rep_len(seq_len(folds), length(strata))
    return(fold)
  }
  order <- order(strata)
  first <- last <- integer(max(id))
  last[id[order]] <- as.integer(strata)[order]
  first[rev(id[order])] <- rev(as.integer(strata)[order])
  sizes <- tabulate(id)
  counts <- table(first)
  if (all(first == last) && any(sizes != sizes[1]) && length(counts) > 1 && min(counts) >= min(folds, 5)) {
    return(twin_folds_by_size(first, sizes, folds, seed, split)[id])
  }
  twin_folds(first * (max(last) + 1) + last, folds, seed, split)[id]
}

twin_folds_by_size <- function(strata, sizes, folds, seed, split) {
  count <- length(sizes)
  uniforms <- cpp_uniforms(2 * count + folds, seed, split)
  rank <- integer(count)
  rank[order(strata, -sizes, uniforms[seq_len(count)])] <- sequence(table(strata))
  tiers <- matrix(uniforms[count + seq_len(folds * ceiling(max(rank) / folds))], folds)
  apply(tiers, 2, order)[rank]
}

# The mix of members whose indices are the columns of a matrix.
stack_weights <- function(index, target) {
  members <- lapply(seq_len(ncol(index)), function(j) from_index(index[, j], target$binary))
  cpp_stack_weights(members, integer(), target, runtime())
}

twin_axis <- function(x) {
  ordered <- is.ordered(x)
  x <- as.double(x)
  known <- if (anyNA(x)) x[!is.na(x)] else x
  values <- sort(if (length(known) > 2e4) c(range(known), known[seq(1, length(known), length.out = 2e4)]) else known)
  values <- if (length(values) > 0) pull_in_outliers(values) else 0
  points <- unique(values)
  if (length(points) > grid_points) {
    # Between equal counts, which suit trees, and the dense tails that curves need.
    steps <- seq(0, 1, length.out = grid_points)
    points <- unique(values[1 + round((length(values) - 1) * (steps + 3 * (1 - cospi(steps)) / 2) / 4)])
  }
  nearest <- findInterval(values, points[-1] / 2 + points[-length(points)] / 2) + 1
  ranks <- (findInterval(points, values) + findInterval(points, values, left.open = TRUE)) / 2
  list(
    points = points, shares = tabulate(nearest, length(points)) / length(values), ranks = ranks / length(values),
    missing = 1 - length(known) / length(x), ordered = ordered
  )
}
