# Arm means within groups of rows, or smoothed over such groups, with their joint covariance.

# `smoother(totals)` takes each group's total weight. It gives the matrix that turns the groups'
# weighted sums into a mean for each group, with a row of NA where there can be none.
# The results have an entry for each group, under one arm after another and at each point.
local_means <- function(fit, parts, group, size, smoother) {
  by_units <- needs_unit_spread(fit, parts, group, size)
  # A row pulls its own mean towards itself, which matters in a small group.
  by_rows <- parts$normalise && !by_units && is.null(fit[["survey"]])
  grouping <- list(group = group, size = size, smoother = smoother, by_rows = by_rows)
  columns <- expand.grid(arm = seq_len(nlevels(fit$arm)), point = seq_len(NCOL(parts$values)))
  pieces <- lapply(seq_len(nrow(columns)), function(j) {
    own <- lapply(parts[c("values", "member", "weights")], point_column, columns$point[j])
    in_arm <- as.integer(fit$arm) == columns$arm[j]
    group_piece(own, if (is.null(parts$fitted)) 0 else parts$fitted[, j], in_arm, parts$normalise, grouping)
  })
  collect <- function(name) lapply(pieces, `[[`, name)
  values <- do.call(cbind, collect("values"))
  if (is_for_sample(fit)) values <- values * rep(rbind(0, parts$means$stretch[columns$point]), each = nrow(values))
  influence <- local_influence(values, group, collect("maps"))
  for (stage in if (!is.null(parts$stages)) parts$stages()) {
    influence <- with_first_stage(influence, stage, do.call(cbind, collect("residuals")), parts)
  }
  spread <- if (!is.null(fit[["survey"]])) {
    local_survey_spread(fit, influence, pieces, group)
  } else if (by_units) {
    units <- independent_units(fit)
    shares <- unit_shares(units, fit$arm, parts$weights, group, size, collect("smoother"), NCOL(parts$values))
    unit_spread(fit, units, unit_influence(influence, units$id), shares)
  } else {
    absorbed <- fit[["small_sample"]]$absorbed %||% 0
    new_spread(local_variance(fit, influence, parts$strata) / (1 - absorbed), usual_df(fit))
  }
  list(estimate = unlist(collect("estimate")), sizes = unlist(collect("size")), spread = spread)
}

# The groups' means in one arm, at the point that has these `own` values, members and weights. A mean is the `centre`
# of its members' fitted values, plus the `shift` that its weighted residuals give. The two columns of `values` are
# each row's part in these, and `maps` take the groups' sums of them to the means.
group_piece <- function(own, fitted, in_arm, normalise, grouping) {
  known <- function(values) replace(values, is.na(values), 0)
  group <- grouping$group
  weights <- own$weights * in_arm
  terms <- cbind(weights, weights^2, weights * (own$values - fitted), own$member * fitted, own$member)
  sums <- group_sums(terms, group, grouping$size)
  by_member <- grouping$smoother(sums[, 5])
  by_own_weight <- grouping$smoother(sums[, 1])
  by_weight <- if (normalise) by_own_weight else by_member
  shift <- drop(by_weight %*% sums[, 3])
  centre <- drop(by_member %*% sums[, 4])
  residuals <- own$values - fitted - if (normalise) known(shift)[group] else 0
  leverage <- if (grouping$by_rows) pmin(weights * known(diag(by_weight))[group], 0.9) else 0
  list(
    estimate = centre + shift, size = drop((by_weight %*% sums[, 1])^2 / by_weight^2 %*% sums[, 2]),
    values = cbind(
      own$member * (fitted - known(centre + if (normalise) 0 else shift)[group]),
      weights * residuals / sqrt(1 - leverage)
    ),
    maps = list(known(by_member), known(by_weight)), residuals = residuals * in_arm, smoother = known(by_own_weight),
    member = own$member
  )
}

# Blocks need the variance of R/4-transform-units.R, and so do clusters if some group has few in an arm.
needs_unit_spread <- function(fit, parts, group, size) {
  if (!is.null(fit[["survey"]]) || is.null(fit$clusters) || varies_by_block(fit)) {
    return(varies_by_block(fit))
  }
  used <- mean_over_points(parts$weights) > 0
  cell <- group + size * (as.integer(fit$arm) - 1L)
  has_few_units(fit$clusters$id[used], cell[used], row_weights(fit)[used])
}

local_survey_spread <- function(fit, influence, pieces, group) {
  rows <- seq_along(fit$rows)
  values <- unit_influence(influence, rows)
  survey_spread(fit, values, function() {
    population <- do.call(cbind, Map(function(piece, trend) {
      centres <- piece$maps[[1]] %*% group_sums(piece$member * c(trend), group, influence$size)
      cbind(piece$member * (c(trend) - centres[group]) * !is_for_sample(fit), 0)
    }, pieces, asplit(fit$survey$trend, 2)))
    values - unit_influence(local_influence(population, group, lapply(pieces, `[[`, "maps")), rows)
  })
}
