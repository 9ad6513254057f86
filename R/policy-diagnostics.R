# Warnings about the instruments, the outcome and the policies.

diagnose_policies <- function(study, system, policies, reference, effect, settings) {
  first <- effect$splits[[1]]
  if (!settings$whole_score) report_vanishing(system$selection$z, first$fold)
  warn_weak_instruments(system$strength, system$selection$instruments)
  check_selection(system, reference, score_link(settings$learner))
  warn_outcome_equation(effect[["lacking"]], study$outcome, names(policies))
  if (!all(first$reach["direct", ] == 1)) warn_binary_outcome(study, system)
  if (settings$method == "paper" && settings$limiting) {
    warn(
      "The kernels of `method = \"paper\"` need a continuous score. With these clumps its interval is too short, so",
      "leave `method` out.",
      .class = "smoothing"
    )
  }
  report_reach(first$reach, first$scores, system$clumps, settings$degree)
  if (all(first$reach["outside", ] <= most_extrapolated)) warn_unseen_instruments(system$selection, policies)
  own <- seq_along(policies)
  if (is.null(settings$repeats)) warn_seed(effect$seed_sd[own], sqrt(diag(effect$vcov))[own], length(effect$splits))
}

warn_weak_instruments <- function(strength, instruments) {
  if (!isTRUE(strength >= weak_strength)) {
    warn(
      "The instruments ({ticked(instruments, 5)}) are weak: their first-stage F is",
      "{signif(strength, 3)}, below {weak_strength}. The estimate then rests on the functional form, and its",
      "interval is unreliable.",
      .class = "weak_instrument"
    )
  }
}

warn_binary_outcome <- function(study, system) {
  if (is_two_valued(study$y) && any(vapply(system$arms, function(design) ncol(design$x), 0L) > 0)) {
    warn(
      "`{study$outcome}` is a binary outcome, so it cannot be the sum of a covariates' part and an independent error,",
      "as the model needs. The estimate is biased if the covariates matter much. Use the outcome before it was cut in",
      "two, or fit groups with like covariates one at a time, as `y ~ s | 1 | z` with `subset`.",
      .class = "misfit"
    )
  }
}

# The splits aim at an eighth of a standard error, so there is a warning only at twice that.
largest_seed_share <- 0.25

warn_seed <- function(seed_sd, errors, splits) {
  share <- max(seed_sd / errors, 0, na.rm = TRUE)
  if (share > largest_seed_share) {
    warn(
      "After {splits} splits, another seed would still move an estimate by {signif(share, 2)} standard errors.",
      "Raise `repeats`, or use fewer terms in the selection equation.",
      .class = "convergence"
    )
  }
}

# The score at values that the instrument never takes is the model's guess. This share of the rows may get such.
most_unseen_share <- 0.1

warn_unseen_instruments <- function(selection, policies) {
  shares <- vapply(Filter(changes_instruments, policies), function(policy) {
    changed <- changed_inputs(selection$inputs, policy)
    outside <- lapply(Filter(function(name) is.numeric(changed[[name]]), changed_names(policy)), function(name) {
      ends <- range(as.vector(unclass(selection$inputs[[name]])))
      changed[[name]] < ends[1] | changed[[name]] > ends[2]
    })
    mean(Reduce(`|`, outside, FALSE))
  }, 0)
  unseen <- names(which(shares > most_unseen_share))
  if (length(unseen) > 0) {
    warn(
      "Under {quoted(unseen, 3)}, up to {round(100 * max(shares))}% of the rows get a value of the",
      "instrument beyond those observed. Their scores are extrapolated: prefer a smaller policy.",
      .class = "extrapolation"
    )
  }
}

# Names the columns of the selection equation that vary within one fold only.
report_vanishing <- function(z, fold) {
  rare <- Filter(function(j) {
    # Outside its fold such a column is constant, so one of these is its usual value.
    usual <- z[match(1:2, fold), j + 1]
    if (length(unique(z[spread_rows(nrow(z), 50), j + 1])) > 25) {
      return(FALSE)
    }
    any(vapply(usual, function(value) sum(tabulate(fold[z[, j + 1] != value]) > 0) == 1, NA))
  }, setdiff(seq_len(ncol(z))[-1], level_places(z)) - 1)
  if (is_sparse(z)) {
    seen <- design_cross(z, diag(max(fold))[fold, ])[level_places(z), , drop = FALSE] > 0
    rare <- sort(c(rare, level_places(z)[rowSums(seen) == 1] - 1))
  }
  if (length(rare) > 0) {
    warn(
      "{ticked(colnames(z)[rare + 1])} {cli::qty(length(rare))}{?is/are} so rare as to vanish from the rows that one",
      "fold's score is fitted to, so that fit cannot learn {?its/their} effect. Merge rare categories.",
      .class = "too_small"
    )
  }
}

# `reach` has a column for each policy, from split_reach().
report_reach <- function(reach, scores, clumps, degree) {
  leaving <- reach["outside", ] > most_extrapolated & !reach["direct", ]
  in_gaps <- reach["extrapolated", ] > most_extrapolated & length(clumps$cuts) > 0
  if (clumps$limiting) {
    report_clumps(clumps, degree, reach)
  } else if (any(leaving)) {
    warn(
      "Under {quoted(colnames(reach)[leaving], 3)}, up to {round(100 * max(reach['outside', ]))}% of the new scores",
      "leave the observed range ({signif(min(scores), 3)} to {signif(max(scores), 3)}), by as much as",
      "{signif(max(reach['distance', leaving]), 2)}. The effect there is extrapolated: prefer a smaller policy.",
      .class = "extrapolation"
    )
  } else if (any(in_gaps)) {
    warn(
      "Under {quoted(colnames(reach)[in_gaps], 3)}, up to {round(100 * max(reach['extrapolated', ]))}% of those moved",
      "are in a gap near {listing(signif(clumps$cuts, 2))}, where nobody has a score. The effect there is",
      "extrapolated: prefer a smaller policy.",
      .class = "extrapolation"
    )
  }
  faint <- abs(reach["z", ]) < 3
  if (any(faint, na.rm = TRUE)) {
    warn(
      "The net share of people that {quoted(colnames(reach)[which(faint)], 3)} moves is within three",
      "standard errors of zero, so the effect per person moved is unreliable.",
      .class = "weak_instrument"
    )
  }
}
