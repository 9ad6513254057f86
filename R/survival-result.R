# The result of effect_survival().

# `times` are NULL for the default ones.
new_survival_fit <- function(call, request, times, measure) {
  run <- request$run
  fit_at <- function(times) {
    request$study$y <- tied_times(request$study$y, times)
    check_reached(times, request$study)
    outcome <- paste(if (measure == "risk") "risk by" else "RMST to", show_times(times, request$study))
    crossed <- cross_fit_hazards(request, list(times = times, measure = measure, outcome = outcome))
    effect <- robust_effect(crossed, run)
    kind <- unfollowed_kind(crossed, point_column(effect$weights, 1), run)
    list(study = request$study, crossed = crossed, effect = effect, kind = kind)
  }
  fitted <- fit_at(times %||% default_times(request$study))
  if (is.null(times) && isTRUE(fitted$kind$time >= first_event(request$study) & fitted$kind$time > 0)) {
    fitted <- without_notes(fit_at(default_times(request$study, fitted$kind$time)))
  }
  crossed <- fitted$crossed
  asked <- crossed$study[c("times", "measure", "outcome")]
  if (is.null(times)) {
    inform("The follow-up supports the {word} {shown}. Choose others with `times`.",
      word = if (length(asked$times) == 1) "time" else "times",
      shown = toString(show_times(asked$times, request$study))
    )
  }
  warn_follow_up(fitted$study, fitted$kind, max(asked$times))
  effect <- fitted$effect
  effect$reported <- monotone_means(effect$reported, crossed$study)
  study <- timed_study(fitted$study, in_input_order(as.matrix(crossed$study$y), crossed$order), asked)
  parts <- robust_parts(study, crossed, effect)
  check_robust(crossed, effect, parts$spread, run, which.max(asked$times))
  parts$fields <- c(parts$fields, curve_fields(crossed, parts, request$level, run))
  target <- if (measure == "risk") "the risk of an event" else "the restricted mean time"
  new_robust_fit("semicausal_survival", call, paste("Doubly robust effect on", target, "(cross-fitted)"),
    request, parts, contrast_names(study),
    headline = end_counts(study), predictors = survival_predictors(crossed),
    assumes = "that censoring says nothing of the risk, given the treatment and the covariates"
  )
}

# The lines of the printout that count how follow-up ended in each arm.
end_counts <- function(study) {
  last <- max(study$times)
  lines <- vapply(follow_up_ends, function(end) {
    has_end <- study$status %in% end
    is_early <- has_end & (study$duration < last | end != "censored" & study$duration == last)
    counts <- lapply(list(has_end, is_early), function(rows) rev(with_commas(c(table(study$arm[rows])))))
    labels <- study$follow_up$labels[[end]]
    paste0(
      toString(paste(counts[[1]], "with", rev(arm_labels(study)))),
      if (any(has_end != is_early)) {
        paste0(" (", toString(counts[[2]]), if (end == "censored") " before " else " by ", show_times(last, study), ")")
      },
      if (!identical(unname(unlist(study$follow_up$labels)), c("1", "0"))) {
        paste0("; ", study$follow_up$status, " = ", toString(labels))
      }
    )
  }, "")
  stats::setNames(lines, c("Events", "Competing", "Censored"))[c(TRUE, "competing" %in% study$status, TRUE)]
}

# What predict() needs. A hazard keeps its baseline, and the `clock` of any regression.
survival_predictors <- function(crossed) {
  used <- !names(crossed$regressions) %in% c("observed", "censored")
  list(
    coding = crossed$coding, plans = detach_functions(lapply(crossed$regressions[used], `[[`, "plan")),
    models = crossed$models[used], clip_floors = crossed$rule$clip_floors, cuts = crossed$hazards$cuts,
    clocks = lapply(crossed$regressions[used], `[[`, "clock"),
    causes = lapply(crossed$hazards$causes, replace, c("ratios", "partial"), list(matrix(0, 0, 0), numeric()))
  )
}
