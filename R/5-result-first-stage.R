# What a fit with an instrument says of its first stage: its strength, who complies, and where it runs backwards.

# A sound first stage is found to run backwards in some part of the data with at most this chance.
backwards_level <- 0.01
# A part needs this many rows in each arm.
least_part_rows <- 20
# The parts are sought in this many rows, which bounds the time.
searched_rows <- 1e5

# What robust_parts() gives for the points of assigned_predictions(), after their checks. The `fields` describe the
# first stage, and the `study` is the one that was requested.
instrument_parts <- function(request, crossed, effect) {
  values <- in_input_order(crossed$study$y, crossed$order)
  parts <- robust_parts(offer_study(request$study, values), crossed, effect)
  first <- lapply(contrast_arms(parts$means), function(own) if (is.matrix(own)) own[, 2] else own[[2]])
  if (abs(first$estimate) < 1e-12) {
    abort(
      "`{parts$study$uptake$name}` is equally common in both arms of `{parts$study$treatment$name}`,",
      "so nobody complies.",
      .class = "identification"
    )
  }
  check_robust(crossed, effect, parts$spread, request$run, 1)
  observation <- own_chances(crossed$uptake[["observation"]], outcome_cells(crossed$study))
  if (!is.null(observation)) {
    response <- list(name = crossed$study$outcome[1], observed = crossed$uptake$stands_for > 0)
    check_observation(crossed$study, response, observation, effect$kept)
    parts$details[["Attrition"]] <- observation_label(observation)
  }
  study <- replace(parts$study, c("y", "outcome"), request$study[c("y", "outcome")])
  study$attrition <- request$study[["attrition"]]
  if (anyNA(study$y)) parts$fields$stands_for <- in_input_order(crossed$uptake$stands_for, crossed$order)
  # Each row's part in the first stage.
  moved <- first$influence + first$estimate * proportions(parts$weighting$member)
  strength <- first$estimate^2 / parts$spread$vcov[2, 2]
  warn_backwards_uptake(
    study, moved, strength, parts$weighting, contrast_influence(parts$fields$conditional_means, 3)[, 2]
  )
  taking <- pmin(pmax(sort(unname(parts$means$estimate[3:4])), 0), 1)
  parts$fields <- c(parts$fields, list(
    strength = strength, shares = c(compliers = diff(taking), always_takers = taking[1], never_takers = 1 - taking[2]),
    compliers = describe_compliers(study, moved, parts$weighting$member)
  ))
  c(list(study = study, values = values, first = first), parts[names(parts) != "study"])
}

# The mean of each covariate among the compliers and among everyone.
describe_compliers <- function(study, moved, member) {
  everyone <- structure(rep(1L, length(moved)), levels = "all", class = "factor")
  means <- lapply(list(compliers = moved / sum(moved), everyone = member), function(weights) {
    covariate_moments(balance_columns(study), weights, everyone)$mean
  })
  data.frame(covariate = as.character(rownames(means$everyone)), lapply(means, c))
}

# The lines of the printout.
first_stage_lines <- function(parts) {
  shares <- parts$fields$shares
  # Whether nobody is treated without the offer, and whether nobody refuses it.
  absent <- diag(table(parts$study$arm, parts$study$taken)[, 2:1]) == 0
  kinds <- paste0(signif(100 * shares, 3), "% ", c("compliers", "always-takers", "never-takers"))
  c(
    `First stage` = paste0(
      effect_label(parts$first$estimate, sqrt(parts$spread$vcov[2, 2])), " on ", parts$study$uptake$name,
      if (!all(absent)) paste0(", F = ", with_commas(signif(parts$fields$strength, 3))),
      if (parts$fields$strength < weak_strength) ", which is weak"
    ),
    Compliance = paste0(
      toString(kinds[c(TRUE, !absent)]), c("", " (one-sided)", " (complete)")[1 + sum(absent)]
    )
  )
}

effect_label <- function(estimate, error) {
  paste0(format(estimate, digits = 3), " (standard error ", format(error, digits = 3), ")")
}

with_complier_table <- function(summary, fit) {
  if (has_instrument(fit) && nrow(fit$compliers) > 0) {
    table <- fit$compliers
    table[-1] <- lapply(table[-1], function(means) vapply(means, format, "", digits = 3))
    summary$tables <- c(list(`Means of the covariates, among the compliers and everyone` = table), summary$tables)
  }
  summary
}

warn_weak_instrument <- function(study, strength, consequence) {
  warn(
    "Weak instrument: `{study$treatment$name}` hardly moves `{study$uptake$name}`",
    "(first-stage F = {signif(strength, 2)}), so {consequence}",
    .class = "weak_instrument"
  )
}

# `moved` is each row's part in the first stage, and `predicted` its own first stage.
warn_backwards_uptake <- function(study, moved, strength, weighting, predicted) {
  if (sum(moved) < 0 && strength > stats::qnorm(backwards_level)^2) {
    warn(
      "The first stage runs backwards: {offer} makes {taken} less common, by {signif(-sum(moved), 2)}. The",
      "estimate is for those whom it turns away. If the other value is the offer, name it in `offered`. If the other",
      "value of `{study$uptake$name}` is the treatment, name it in `treated`.",
      offer = arm_labels(study)[2], taken = arm_labels(as_taken(study))[2], .class = c("backwards", "identification")
    )
  }
  # Under one-sided compliance nobody can defy the offer.
  part <- if (all(table(study$arm, study$taken) > 0)) {
    backwards_part(study, moved * sign(sum(moved)), weighting, predicted * sign(sum(moved)))
  }
  if (!is.null(part)) {
    warn(
      "The first stage runs backwards {part$where}: it is {signif(part$size * sign(sum(moved)), 2)} there, and",
      "{signif(sum(moved), 2)} overall. So some people defy `{study$treatment$name}`, and the estimate gives their",
      "effect a negative weight. Analyse the two parts apart with `subset`.",
      .class = c("backwards", "identification")
    )
  }
}

# The part of the rows whose first stage is most clearly negative, with its `size` and `where` it is. NULL unless that
# is beyond chance. The parts are the levels of each factor, the tails of each number, and the lowest `predicted` rows.
backwards_part <- function(study, moved, weighting, predicted) {
  rows <- which(weighting$weights > 0)
  rows <- rows[spread_rows(length(rows), searched_rows)]
  covariates <- split_matrices(study_covariates(study, rows))
  candidates <- do.call(c, unname(Map(candidate_parts, covariates, names(covariates))))
  if (any(predicted[rows] < 0)) candidates <- c(candidates, list(list(holds = function() predicted[rows] < 0)))
  unit <- study$clusters$id[rows]
  arm <- as.integer(study$arm)[rows]
  totals <- cbind(moved, proportions(weighting$member))[rows, , drop = FALSE]
  found <- vapply(candidates, function(part) {
    inside <- which(part$holds())
    if (min(tabulate(arm[inside], 2)) < least_part_rows) {
      return(c(NA, NA))
    }
    own <- if (is.null(unit)) totals[inside, ] else rowsum(totals[inside, ], unit[inside])
    size <- sum(own[, 1]) / sum(own[, 2])
    z <- sum(own[, 1]) / sqrt(sum((own[, 1] - size * own[, 2])^2))
    c(size, if (nrow(own) >= fewest_survey_units) stats::pt(z, nrow(own) - 2) else NA)
  }, c(0, 0))
  worst <- which.min(found[2, ])
  if (isTRUE(found[2, worst] * sum(!is.na(found[2, ])) < backwards_level)) {
    list(size = found[1, worst], where = candidates[[worst]]$where %||% paste(
      "in rows that stand out by",
      ticked(leading_names(vapply(covariates, function(x) best_cut(x, predicted[rows] < 0)$gain, 0)))
    ))
  }
}

candidate_parts <- function(x, name) {
  part <- function(compare, value, words) {
    list(holds = function() compare(x, value), where = paste0("where `", name, "` is ", words))
  }
  if (is.factor(x)) {
    common <- utils::head(order(-tabulate(x, nlevels(x))), 100)
    return(lapply(common, function(k) part(function(x, k) as.integer(x) == k, k, quoted(levels(x)[k]))))
  }
  cuts <- function(sign) unique(sign * stats::quantile(sign * x, c(0.1, 0.25, 0.5), TRUE, FALSE, type = 1))
  c(
    lapply(cuts(1), function(cut) part(`<=`, cut, paste("at most", signif(cut, 4)))),
    lapply(cuts(-1), function(cut) part(`>=`, cut, paste("at least", signif(cut, 4))))
  )
}

instrument_assumption <- function(study) {
  paste0("that ", study$treatment$name, " acts only through ", study$uptake$name, ", and that nobody defies it")
}

complier_glance <- function(fit) data.frame(share.compliers = fit$shares[["compliers"]])
