# Arm means within groups of rows, or smoothed over such groups, with their joint covariance.

# `smoother(totals)` takes each group's total weight. It gives the matrix that turns the groups'
# weighted sums into a mean for each group, with a row of NA where there can be none.
# The results have an entry for each group under one arm after another.
local_means <- function(fit, parts, group, size, smoother) {
  arm <- as.integer(fit$arm)
  arms <- seq_len(nlevels(fit$arm))
  members <- c(group_sums(parts$member, group, size))
  by_member <- smoother(members)
  by_units <- needs_unit_spread(fit, parts, group, size)
  known <- function(values) replace(values, is.na(values), 0)
  pieces <- lapply(arms, function(a) {
    weights <- parts$weights * (arm == a)
    fitted <- if (is.null(parts$fitted)) 0 else parts$fitted[, a]
    sums <- group_sums(cbind(weights, weights^2, weights * (fit$y - fitted), parts$member * fitted), group, size)
    by_weight <- if (parts$normalise) smoother(sums[, 1]) else by_member
    shift <- drop(by_weight %*% sums[, 3])
    centre <- drop(by_member %*% sums[, 4])
    residuals <- fit$y - fitted - if (parts$normalise) known(shift)[group] else 0
    # A row pulls its own mean towards itself, which matters in a small group.
    by_rows <- parts$normalise && !by_units && is.null(fit[["survey"]])
    leverage <- if (by_rows) pmin(weights * known(diag(by_weight))[group], 0.9) else 0
    list(
      estimate = centre + shift, size = drop((by_weight %*% sums[, 1])^2 / by_weight^2 %*% sums[, 2]),
      values = cbind(
        parts$member * (fitted - known(centre + if (parts$normalise) 0 else shift)[group]),
        weights * residuals / sqrt(1 - leverage)
      ),
      maps = list(known(by_member), known(by_weight)), residuals = residuals * (arm == a),
      smoother = known(if (parts$normalise) by_weight else smoother(sums[, 1]))
    )
  })
  collect <- function(name) lapply(pieces, `[[`, name)
  influence <- local_influence(do.call(cbind, collect("values")), group, collect("maps"))
  if (!is.null(parts$stage)) {
    influence <- with_first_stage(influence, parts$stage(), do.call(cbind, collect("residuals")), parts)
  }
  spread <- if (!is.null(fit[["survey"]])) {
    local_survey_spread(fit, influence, parts$member, group, known(by_member))
  } else if (by_units) {
    units <- independent_units(fit)
    totals <- unit_influence(influence, units$id)
    unit_spread(fit, units, totals, unit_shares(units, fit$arm, parts$weights, group, size, collect("smoother")))
  } else {
    absorbed <- fit[["small_sample"]]$absorbed %||% 0
    new_spread(local_variance(fit, influence, parts$strata) / (1 - absorbed), usual_df(fit))
  }
  list(estimate = unlist(collect("estimate")), sizes = unlist(collect("size")), spread = spread)
}

# Blocks need the variance of R/4-transform-units.R, and so do clusters if some group has few in an arm.
needs_unit_spread <- function(fit, parts, group, size) {
  if (!is.null(fit[["survey"]]) || is.null(fit$clusters) || varies_by_block(fit)) {
    return(varies_by_block(fit))
  }
  used <- parts$weights > 0
  cell <- group + size * (as.integer(fit$arm) - 1L)
  has_few_units(fit$clusters$id[used], cell[used], row_weights(fit)[used])
}

local_survey_spread <- function(fit, influence, member, group, by_member) {
  rows <- seq_along(fit$y)
  values <- unit_influence(influence, rows)
  survey_spread(fit, values, function() {
    trend <- fit$survey$trend
    centres <- by_member %*% group_sums(member * trend, group, nrow(by_member))
    population <- (member * (trend - centres[group, ]))[, rep(seq_len(ncol(trend)), each = 2)]
    maps <- rep(list(list(by_member, 0 * by_member)), ncol(trend))
    values - unit_influence(local_influence(population, group, maps), rows)
  })
}

# Influence values that are never written out. Those of a row in group g are its `values`
# times `map(g)`. Each arm has two columns of values, and in `maps` a matrix for either.
local_influence <- function(values, group, maps) {
  size <- nrow(maps[[1]][[1]])
  list(values = values, group = group, size = size, width = size * length(maps), map = function(g) {
    map <- matrix(0, 2 * length(maps), size * length(maps))
    for (a in seq_along(maps)[!is.na(g)]) {
      map[2 * a - 1:0, (a - 1) * size + seq_len(size)] <- rbind(maps[[a]][[1]][, g], maps[[a]][[2]][, g])
    }
    map
  })
}

# The sum of each group's matrix in `sums` times its map, or times some `rows` of that.
map_sums <- function(influence, sums, rows = TRUE) {
  Reduce(`+`, lapply(seq_along(sums), function(g) sums[[g]] %*% influence$map(g)[rows, , drop = FALSE]))
}

# Adds each row's `z` and `gradient` times `loadings`. `residuals` has a column for each arm.
with_first_stage <- function(influence, stage, residuals, parts) {
  by_weight <- function(sums) map_sums(influence, sums, c(FALSE, TRUE))
  slopes <- by_weight(cpp_group_cross(stage$z, stage$changes * residuals, influence$group, influence$size))
  cell <- stage[["cell"]]
  if (!is.null(cell)) {
    cells <- max(cell) + max(cell) %% 2
    if (cells * influence$size > 2e4) {
      abort("There are too many `subclasses` for subgroups. Use fewer, or `effect_weight()`.", .class = "too_large")
    }
    totals <- pmax(c(group_sums(parts$weights, cell, cells)), 1e-300)
    sums <- group_sums(parts$weights * residuals, cell + cells * (influence$group - 1L), cells * influence$size)
    shifts <- by_weight(lapply(seq_len(influence$size) - 1, function(g) sums[g * cells + seq_len(cells), ] / totals))
    slopes <- slopes - do.call(cbind, cpp_group_cross(stage$z, cbind(stage$changes), cell, cells)) %*% shifts
    influence <- with_cell_means(influence, cell, shifts, parts)
  }
  c(influence, stage[c("z", "gradient")], list(loadings = solve(stage$curvature, slopes, tol = 0)))
}

# Weights that are normalised within cells take each cell's mean, in `shifts`, out of its own
# rows, and give it to all members of its subclass. The groups become groups by cells.
with_cell_means <- function(influence, cell, shifts, parts) {
  cells <- nrow(shifts)
  group <- replace(influence$group, is.na(influence$group), 0L)
  list(
    values = cbind(influence$values, parts$member, parts$weights), group = cell + cells * group,
    size = cells * (influence$size + 1L), width = influence$width,
    map = function(k) {
      own <- (k - 1) %% cells + 1
      subclass <- 2 * ((own + 1) %/% 2) - 1:0
      rbind(influence$map(if (k > cells) (k - 1) %/% cells else NA), colSums(shifts[subclass, ]), -shifts[own, ])
    }
  )
}

# The influence of each unit that `id` numbers.
unit_influence <- function(influence, id) {
  if (max(id) * as.double(influence$width) > 2e8) {
    abort("There are too many subgroups for so many clusters or survey rows. Merge some.", .class = "too_large")
  }
  z <- influence[["z"]]
  totals <- matrix(0, max(id), influence$width)
  if (!is.null(z)) totals <- cpp_multiply(group_sums(z * influence$gradient, id, max(id)), influence$loadings)
  for (rows in split(seq_along(id), influence$group)) {
    map <- influence$map(influence$group[rows[1]])
    used <- which(colSums(map != 0) > 0)
    units <- unique(id[rows])
    sums <- rowsum(influence$values[rows, , drop = FALSE], id[rows], reorder = FALSE)
    totals[units, used] <- totals[units, used] + sums %*% map[, used, drop = FALSE]
  }
  totals
}

local_variance <- function(fit, influence, strata) {
  if (!is.null(fit$clusters)) {
    return(cpp_gram(unit_influence(influence, fit$clusters$id), numeric()) / (1 - 1 / fit$clusters$count))
  }
  cross <- function(x, y) cpp_group_cross(x, y, influence$group, influence$size)
  squares <- cross(influence$values, influence$values)
  variance <- 0
  for (g in seq_along(squares)) {
    map <- influence$map(g)
    variance <- variance + crossprod(map, squares[[g]] %*% map)
  }
  if (!is.null(influence[["z"]])) {
    mixed <- map_sums(influence, cross(influence$z, influence$gradient * influence$values))
    own <- cpp_gram(influence$z, influence$gradient^2)
    half <- crossprod(influence$loadings, mixed + own %*% influence$loadings / 2)
    variance <- variance + half + t(half)
  }
  if (is.null(strata)) variance else variance - crossprod(unit_influence(influence, strata) / sqrt(tabulate(strata)))
}
