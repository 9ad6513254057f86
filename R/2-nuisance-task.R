# A task is what a learner has to learn.

# `points` come from code_points(), and hold the `arm` if `y` is an outcome.
new_task <- function(y, name, points, coding, cluster = NULL, weights = NULL,
                     binary = all(y == 0 | y == 1, na.rm = TRUE), is_outcome = !is.null(points$arm)) {
  list(
    y = as.double(y), name = name, binary = binary, points = points, coding = coding, cluster = cluster,
    is_outcome = is_outcome, weights = information_weights(y, weights, if (binary) cluster)
  )
}

# Weights with a mean of 1, or NULL. An event that befalls whole clusters is seen only
# once in each, and a learner that counted every row would take chance for a pattern.
information_weights <- function(y, weights, cluster) {
  if (!is.null(weights)) weights <- weights / mean(weights)
  whole <- !is.null(cluster) && isTRUE(all(y == y[match(cluster, cluster)]))
  if (whole) (weights %||% rep(1, length(y))) * max(cluster) / length(y) else weights
}

# The weights for a learner whose fit does not depend on their unit.
relative_weights <- function(task) {
  if (is.null(task$weights) || all(task$weights == task$weights[1])) rep(1, length(task$y)) else task$weights
}

task_rows <- function(task, rows) {
  new_task(task$y[rows], task$name, point_rows(task$points, rows), task$coding,
    if (!is.null(task$cluster)) as.integer(factor(task$cluster[rows])), task$weights[rows], task$binary, task$is_outcome
  )
}

# The points at which a task's means are wanted: an outcome's in each arm.
task_versions <- function(task) {
  arm <- task$points$arm
  if (is.null(arm)) list(task$points) else arm_versions(task$points, levels(arm))
}

# Of the columns that fit_folds() gives, each row's own.
as_observed <- function(fitted, task) {
  if (is.null(task$points$arm)) fitted[, 1] else own_columns(fitted, task$points$arm)
}

# A forest or a kernel can give a chance of 0. This floor is kLeastChance in src/learn/means.h.
least_index_chance <- 1e-5

# The scale on which fits are added up.
to_index <- function(means, binary) {
  if (binary) stats::qlogis(pmin(pmax(means, least_index_chance), 1 - least_index_chance)) else means
}

from_index <- function(index, binary) if (binary) stats::plogis(index) else index

# The share of the squared error, or for a binary target of the deviance, that is explained.
# The `means` are each row's own, or have a column for each arm.
explained_share <- function(means, task, run = runtime(1)) {
  cpp_explained_share(means, task$points$arm %||% integer(), grid_target(task), run)
}

with_arm <- function(points, arm) replace(points, "arm", list(arm))

# The points as they would be in each arm.
arm_versions <- function(points, arms) {
  lapply(seq_along(arms), function(a) with_arm(points, structure(rep(a, points$size), levels = arms, class = "factor")))
}

# Some of the points, without their arm.
point_rows <- function(points, rows) {
  take <- function(x) if (!is.null(x)) x[rows, , drop = FALSE]
  list(
    size = length(rows), arm = NULL, blocks = points$blocks, grid = lapply(points$grid, feature_rows, rows),
    kernel = take(points$kernel), x = take(points$x), z = take(points$z), fenced = take(points$fenced)
  )
}
