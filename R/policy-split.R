# Everything that one random split gives.

# A score as a function of the row's own score p: the list that as_path() reads in src/bind_policy.cpp.
new_path <- function(intercept = 0, slope = 1, scores = NULL, slopes = NULL) {
  list(intercept = intercept, slope = slope, scores = as.double(scores), slopes = as.double(slopes))
}

path_scores <- function(path, p) if (length(path$scores) > 0) path$scores else path$intercept + path$slope * p

# The mean effect among those who would enter if their scores went `from` one path `to` another.
new_target <- function(to, from = new_path(), weights = numeric(), corrections = numeric()) {
  list(from = from, to = to, weights = weights, corrections = corrections)
}

# The `estimate` of each policy and then of each of mte_effects(), and unless it is `bare` their `vcov`, the `curve` of
# mte(), `beta` and the `reach` of the policies. The first split also keeps its `scores` and `fold`.
policy_split <- function(split, system, policies, scoring, settings, run, bare = FALSE) {
  scores <- if (settings$whole_score) scoring$whole else split_scores(split, scoring, system)
  p <- scores$observed
  series <- fold_series(p, settings$degree, split$fold, run)
  terms <- series_terms(series, p)
  solver <- fold_solver(series, fold_grams(series, terms))
  is_paper <- settings$method == "paper"
  linear <- if (is_paper) {
    robinson_coefficients(system, series)
  } else {
    series_coefficients(system, series, terms, settings$arm_degrees)
  }
  contrast <- rep_len(linear$index$treated - linear$index$control, length(p))
  people <- list(p = p, s = system$s, u = system$y - linear$index$control - system$s * contrast, contrast = contrast)
  curve <- solver(cpp_series_totals(series, people$u, numeric()))

  correct <- if (!is_paper && length(scores$changed) > 0) {
    policy_corrector(system, scoring, series, curve, contrast, score_link(settings$learner))
  }
  moves <- Map(policy_target, policies, names(policies), MoreArgs = list(system, scores, correct))
  # Quantities that are worked out in R, each with its `influence` and its `gradients` by beta.
  further <- c(
    if (is_paper) list(policies = paper_policies(system, policies, moves, people, series, settings)),
    list(LATE = system$two_stage),
    if (!bare) list(curve = mte_curve(system, people, settings, run))
  )
  targets <- c(if (!is_paper) moves, average_targets())
  parts <- list(
    people = people, targets = targets, curve = curve, ratios = solver(cpp_moved_terms(series, people, targets)),
    arms = linear$equations, further = c(lapply(further, `[[`, "influence"), list(as.double(linear[["moments"]]))),
    cluster = as.integer(system$cluster), factors = as.double(settings$clusters$factors), products = !bare
  )
  result <- if (is.null(linear[["arms"]])) {
    solve_split(cpp_split_sums(series, parts), further, linear, length(policies), settings$inflation, bare)
  } else {
    solve_sparse_split(series, parts, further, linear, system, length(policies), settings$inflation)
  }
  if (bare) {
    return(result)
  }
  if (split$number > 1) result$curve$rows <- NULL
  first <- if (split$number == 1) {
    list(scores = p, fold = split$fold, reach = split_reach(moves, result$moved, p, system))
  }
  c(result[c("estimate", "vcov", "curve")], list(beta = linear$beta), first)
}

policy_target <- function(policy, label, system, scores, correct) {
  p <- scores$observed
  target <- if (changes_instruments(policy)) {
    new <- scores$changed[[label]]
    corrections <- if (!is.null(correct)) correct(label, new)
    new_target(new_path(scores = new), weights = system$weight, corrections = corrections %||% numeric())
  } else {
    new_target(apply_policy(policy, p, system$selection$inputs), weights = system$weight)
  }
  if (policy$kind != "expand" && abs(sum(system$weight * (target$to$scores - p))) <= 1e-10 * sum(system$weight)) {
    abort(
      "The policy \"{label}\" moves nobody on balance, so it has no effect per person moved.",
      .class = "identification"
    )
  }
  target
}

# Every quantity's influence is a combination of the columns whose cross products are in `sums`.
solve_split <- function(sums, further, linear, policies, inflation, bare) {
  count <- length(sums$totals) / 2
  size <- sums$totals[count + seq_len(count)]
  ratios <- sums$totals[seq_len(count)] / size
  estimate <- c(ratios, unlist(lapply(further, `[[`, "estimate")), unlist(linear$beta), use.names = FALSE)
  owner <- c(
    rep("policies", count - length(average_names) + 1), setdiff(average_names, "LATE"),
    rep(names(further), lengths(lapply(further, `[[`, "estimate"))), rep("curve", nrow(linear$jacobian))
  )
  wanted <- c(which(owner == "policies"), match(average_names, owner))
  if (bare) {
    return(list(estimate = estimate[wanted]))
  }
  own <- length(estimate) - count - nrow(linear$jacobian)
  gradients <- cbind(
    t(t(rbind(sums$control, sums$treated)) / size),
    do.call(cbind, lapply(further, function(part) part$gradients %||% matrix(0, nrow(linear$jacobian), 1))),
    diag(nrow(linear$jacobian))
  )
  loadings <- matrix(0, nrow(sums$products), length(estimate))
  loadings[seq_len(2 * count), seq_len(count)] <- rbind(diag(1 / size, count), diag(-ratios / size, count))
  loadings[2 * count + seq_len(own), count + seq_len(own)] <- diag(own)
  if (nrow(gradients) > 0) {
    loadings[2 * count + own + seq_len(nrow(gradients)), ] <- solve(t(linear$jacobian), gradients)
  }
  vcov <- crossprod(loadings, sums$products %*% loadings)
  vcov <- inflation * (vcov + t(vcov)) / 2
  curve <- owner == "curve"
  list(
    estimate = estimate[wanted], vcov = vcov[wanted, wanted],
    curve = list(series = further$curve$series, coefficients = estimate[curve], vcov = vcov[curve, curve]),
    moved = further[["policies"]]$moved %||% moved_totals(sums, count, policies, length(further$LATE$influence))
  )
}

# What solve_split() gives for the `parts` of cpp_split_sums(), if a design is sparse. The curve has the covariance
# of its polynomial alone, and in `rows` all that curves_with_covariates() needs for more.
solve_sparse_split <- function(series, parts, further, linear, system, policies, inflation) {
  rows <- cpp_target_rows(series, parts)
  sums <- list(totals = c(colSums(rows$gain), colSums(rows$size)))
  none <- list(jacobian = matrix(0, 0, 0))
  if (!parts$products) {
    return(solve_split(sums, further, none, policies, inflation, bare = TRUE))
  }
  gradients <- Map(function(design, sign, own) {
    slopes <- sign * rows$size - rows$excess * own
    design_cross(design$x, slopes) - outer(design$means, colSums(slopes))
  }, system$arms, c(-1, 1), list(1 - system$s, system$s))
  added <- beta_influence(linear$arms, cbind(do.call(rbind, gradients), further$curve$gradients), series)
  targets <- seq_len(ncol(rows$gain))
  influence <- further$curve$influence + added[, -targets, drop = FALSE]
  units <- parts[c("cluster", "factors")]
  columns <- cbind(rows$gain + added[, targets], rows$size, further$LATE$influence, influence, 1)
  sums$products <- unit_products(columns, units)
  sums$control <- sums$treated <- matrix(0, 0, length(targets))
  further$curve$gradients <- NULL
  result <- solve_split(sums, further, none, policies, inflation, bare = FALSE)
  result$curve$coefficients <- c(result$curve$coefficients, unlist(linear$beta, use.names = FALSE))
  result$curve$rows <- list(
    arms = linear$arms, series = series[names(series) != "run"], influence = influence, units = units,
    inflation = inflation
  )
  result
}

# For each policy, the `total` of its size over the rows, and that in standard errors (`z`).
moved_totals <- function(sums, count, policies, rows) {
  places <- count + seq_len(policies)
  total <- sums$totals[places]
  ones <- nrow(sums$products)
  squares <- diag(sums$products)[places] - 2 * total / rows * sums$products[places, ones] +
    (total / rows)^2 * sums$products[ones, ones]
  rbind(total, z = total / sqrt(pmax(squares, 1e-300)))
}

# A column for each policy: the net share that it `moved`, its `z`, how its scores leave the observed
# range, and whether it is `direct`ly observed.
split_reach <- function(moves, moved, p, system) {
  ends <- range(p)
  meter <- extrapolation_meter(p, system$clumps)
  reach <- vapply(moves, function(target) {
    new <- path_scores(target$to, p)
    direct <- NCOL(target$corrections) == 3
    c(
      outside = (sum(new < ends[1]) + sum(new > ends[2])) / length(p), direct = direct,
      distance = max(0, ends[1] - min(new), max(new) - ends[2]), extrapolated = if (direct) 0 else meter(target)
    )
  }, c(outside = 0, direct = 0, distance = 0, extrapolated = 0))
  rbind(reach, moved = moved["total", ] / sum(system$weight), z = moved["z", ])
}
