# The scores as the estimators use them: NA for trimmed rows.
clip_scores <- function(scores, inputs, study) {
  limits <- unname(inputs$score_range)
  kept <- inputs$kept
  observed <- signif(range(scores[kept]), 3)
  values <- rep(NA_real_, length(scores))
  values[kept] <- clip_scores_at(scores[kept], inputs$clip_floors)
  check_chances(score_chances(values[kept])[, divides_by(inputs$estimand, 2), drop = FALSE])
  clipped <- sum(values[kept] != scores[kept])
  if (clipped > 0) {
    rows <- overlap_rows(study, scores, kept)
    extreme <- values[kept] != scores[kept]
    # A low score is a fault only for the effect on the controls, and a high one for that on the treated.
    at_limit <- function(rows, estimand) {
      own <- extreme & (rows$scores > 0.5) == (estimand == "ATT")
      if (any(own) || inputs$estimand != "ATE") own
    }
    warn(
      "Clipped {clipped} extreme propensity score{?s} to [{limits[1]}, {limits[2]}], where the arms overlap",
      "poorly{cause}. The scores range from {observed[1]} to {observed[2]}. {advice}",
      cause = stranded_by(rows, extreme, rep(TRUE, length(kept))), advice = supported_estimand(rows, at_limit),
      .class = "overlap"
    )
  }
  list(values = values, clipped = clipped, details = c(Scores = paste0(
    observed[1], " to ", observed[2], "; ", with_commas(clipped), " clipped to [",
    limits[1], ", ", limits[2], "]"
  )))
}

warn_one_arm_levels <- function(model, inputs) {
  treated <- inputs$treated[inputs$kept]
  member <- in_population(treated, inputs$estimand)
  for (name in names(which(model$kinds != "continuous"))) {
    codes <- as.integer(model$x[inputs$kept, name]) + 1L
    count <- function(rows) tabulate(codes[rows], length(model$levels[[name]]))
    stranded <- count(member) * (count(treated) == 0 | count(!treated) == 0)
    if (sum(stranded) > max(1, 0.01 * sum(member))) {
      warn(
        "Poor overlap: {sum(stranded)} rows have a value of `{name}` that occurs in one arm",
        "only ({quoted(model$levels[[name]][stranded > 0], 5)}), so their effect is borrowed",
        "from other categories. Merge categories, or drop these rows with `subset`.",
        .class = "overlap"
      )
    }
  }
}

# Where the weights of a higher-order kernel nearly cancel, a mean can be anything.
# At the second order, only a pilot can leave the range of the data.
warn_wild_means <- function(means, inputs, order) {
  limits <- range(inputs$y)
  wild <- sum(abs(c(means$control, means$treated) - mean(limits)) > diff(limits), na.rm = TRUE)
  if (wild > 0) {
    warn(
      "{wild} fitted outcome{?s} {?is/are} far outside the range of the data, because the {cause}, or `trim`.",
      cause = if (order > 2) {
        "kernel's weights nearly cancel there. Use `order = 2`"
      } else {
        "pilot extrapolates to outlying covariates. Use another `pilot`"
      },
      .class = "smoothing"
    )
  }
}

# Smoothing leaves undone a share of any correction that it makes: about a fifth in simulation. For a correction of
# this many standard errors, that is enough to spoil the interval.
largest_kernel_correction <- 3

warn_large_correction <- function(inputs, means, estimate, score, outcomes) {
  used <- unique(unlist(lapply(c(list(score), outcomes), function(fit) {
    names(fit$kinds)[!smoothed_out(fit$bandwidth, fit$kinds)]
  })))
  if (length(used) == 0) {
    return(invisible())
  }
  pilots <- lapply(c(list(score = score$pilot), score$pilot$outcomes)[names(means)], `[[`, "means")
  shift <- abs(diff(estimate$means) - diff(cpp_kernel_effect(inputs, pilots, FALSE)$means)) / sqrt(estimate$variance)
  if (isTRUE(shift > largest_kernel_correction)) {
    warn(
      "The pilot misses strong confounding by {ticked(used)}: the kernel moves the estimate by {signif(shift, 2)}",
      "standard errors. Smoothing leaves part of so large a correction undone, so the interval may miss.",
      "Add terms that say how these covariates act, or try `pilot = learn_stack()`.",
      .class = "smoothing"
    )
  }
}
