# Which times the follow-up supports.

# An arm is thinly followed once fewer rows than this are left, if censoring has removed most of those that would be.
fewest_followed <- 10
# The default times leave this share of each arm under observation.
followed_share <- 0.1
# Rows of a kind that is not followed matter if they are this many, and have this share of their arm's weight.
fewest_stranded <- 15
stranded_share <- 0.02
# Such kinds are sought in this many rows, which bounds the time.
followed_rows <- 2e4

check_times <- function(times, measure, study) {
  if (inherits(times, "difftime")) {
    if (is.null(study$follow_up$unit)) {
      abort("`times` is a `difftime`, but `{study$follow_up$time}` has no unit. Give plain numbers in its unit.")
    }
    times <- as.double(times, units = study$follow_up$unit)
  }
  if (!is.numeric(times) || length(times) == 0 || !all(is.finite(times) & times >= 0) || max(times) == 0 ||
    measure == "rmst" && min(times) == 0) {
    abort("`times` must be {wanted}, not {describe(times)}.",
      wanted = if (measure == "rmst") "positive numbers" else "numbers from zero up, of which one is positive"
    )
  }
  most <- most_points(study)
  if (length(times) > most) {
    abort("There are {length(times)} `times`, but the limit is {most} for these data. `plot()` draws the whole curves.",
      .class = "too_large"
    )
  }
  if (anyDuplicated(times) > 0) abort("`times` has {times[anyDuplicated(times)]} twice.")
  as.vector(times, "double")
}

# Past an arm's last time, its risk is known only if nobody was censored then.
known_until <- function(study) {
  lasts <- arm_lasts(study)
  is_open <- tabulate(study$arm[study$y == lasts[study$arm] & study$status == "censored"], length(lasts)) > 0
  ifelse(is_open, lasts, Inf)
}

safe_until <- function(study) {
  thin <- followed_until(study)
  min(known_until(study), if (thin < max(study$y, na.rm = TRUE)) thin)
}

check_reached <- function(times, study) {
  limits <- pmin(known_until(study), max(study$y, na.rm = TRUE))
  if (max(times) > min(limits)) {
    abort(
      "The time {show_times(max(times), study)} lies beyond the follow-up of {arm_labels(study)[which.min(limits)]},",
      "which ends at {show_times(min(limits), study)}. The last safe time is {safe}.",
      safe = safe_label(min(followed_until(study), limits), study),
      .class = "follow_up"
    )
  }
  first <- first_event(study)
  if (first > max(times)) {
    abort(
      "No event has happened by {show_times(max(times), study)}, so there is nothing to estimate. {advice}",
      advice = if (is.finite(first)) {
        paste0("The first is at ", show_times(first, study), ". Check the unit of `times`.")
      } else {
        "Choose another `cause`."
      },
      .class = "too_small"
    )
  }
}

first_event <- function(study) min(study$y[study$status %in% "event"], Inf)

arm_lasts <- function(study) vapply(split(study$y, study$arm), max, 0, na.rm = TRUE)

# For each arm, the last time at which the `count` of its rows is still under observation.
last_with <- function(study, count) {
  vapply(split(study$y, study$arm), function(y) {
    y <- y[!is.na(y)]
    -sort(-y, partial = count(length(y)))[count(length(y))]
  }, 0)
}

# The last time before some arm is thinly followed, named by that arm.
followed_until <- function(study) {
  follow_up <- new_follow_up(study, max(study$y, na.rm = TRUE))
  cuts <- sort(unique(c(0, follow_up$horizon, unlist(lapply(split(study$y, study$arm), function(y) {
    utils::head(sort(y, decreasing = TRUE), fewest_followed)
  })))))
  chances <- uncensored_shares(follow_up, cuts)
  thin <- last_with(study, function(n) min(n, fewest_followed))
  ends <- vapply(seq_along(thin), function(a) min(cuts[cuts >= thin[a] & chances[, a] < 0.5], follow_up$horizon), 0)
  stats::setNames(min(ends), arm_labels(study)[which.min(ends)])
}

# A few round times up to `limit`, by which every arm has had enough events if that can be.
default_times <- function(study, limit = Inf) {
  limit <- min(limit, last_with(study, function(n) ceiling(min(n / 2, max(fewest_followed, followed_share * n)))))
  is_event <- study$status %in% "event"
  if (!any(study$y[is_event] <= limit) || limit == 0) limit <- min(arm_lasts(study))
  times <- pretty(c(0, limit), 4)
  times <- signif(times[times > 0 & times <= limit * (1 + 1e-11)], 12)
  if (all(study$y == round(study$y), na.rm = TRUE)) times <- times[times == round(times)]
  if (!any(study$y[is_event] <= max(times, -1))) times <- limit
  arms <- nlevels(study$arm)
  events <- vapply(times, function(time) tabulate(study$arm[is_event & study$y <= time], arms), integer(arms))
  is_last <- seq_along(times) == length(times)
  times[is_last | apply(events, 2, min) >= fewest_events & !duplicated(colSums(events))]
}

# NULL if every kind of row in each arm can be followed to the last time. Otherwise the last safe `time`, the `arm` that
# sets it, and what is known of `who` cannot. `weights` are those of the arms.
unfollowed_kind <- function(crossed, weights, run) {
  study <- crossed$study
  hazards <- crossed$hazards
  if (ncol(hazards$censoring$ratios) == 0) {
    return(NULL)
  }
  rows <- which(weights > 0)
  rows <- rows[spread_rows(length(rows), followed_rows)]
  censoring <- hazards$censoring
  censoring[c("ratios", "is_damped")] <- list(censoring$ratios[rows, , drop = FALSE], FALSE)
  cuts <- hazards$cuts
  lost <- model_risks(list(censoring), cuts, cuts, "risk", length(rows), run)
  units <- fold_units(study)
  examined <- list(covariates = study_covariates(study, rows))
  row_count <- sum(weights > 0)
  weights <- weights[rows]
  # The rows of one arm that are censored before cut `k`, against those that reach it.
  stranded_at <- function(k, a) {
    is_followed <- study$duration[rows] >= cuts[k]
    is_lost <- !is_followed & study$status[rows] == "censored"
    in_arm <- as.integer(study$arm[rows]) == a
    if (!any(in_arm & is_lost) || !any(in_arm & is_followed)) {
      return(NULL)
    }
    passing <- exp(-censoring$inner[k, a] * censoring$ratios[, censoring$period_of_cell[k]])
    chances <- (1 - lost[, (k - 2) * nlevels(study$arm) + a]) * passing
    own <- overlap_rows(examined, 1 - chances, in_arm & (is_lost | is_followed), is_lost, units[rows])
    stranded <- extrapolated_units(own, "ATT")
    share <- sum(weights[own$places][stranded]) / sum(weights[in_arm])
    if (sum(stranded) >= fewest_stranded && share > stranded_share) {
      list(rows = own, stranded = stranded, arm = arm_labels(study)[a])
    }
  }
  in_any_arm <- function(k) Find(Negate(is.null), lapply(seq_len(nlevels(study$arm)), stranded_at, k = k))
  found <- in_any_arm(length(cuts))
  if (!is.null(found)) {
    first <- Position(function(k) !is.null(in_any_arm(k)), seq_along(cuts))
    list(
      time = cuts[max(first - 1, 1)], arm = found$arm, count = sum(found$stranded) * row_count / length(rows),
      who = stranded_by(found$rows, found$stranded, TRUE)
    )
  }
}

warn_follow_up <- function(study, kind, last) {
  thin <- followed_until(study)
  if (!is.null(kind)) {
    warn(
      "Short follow-up: about {round(kind$count)} rows with {kind$arm} are of a kind that is almost always censored",
      "before {show_times(last, study)}, so their risks are extrapolated{kind$who}. The last safe time is",
      "{safe_label(min(kind$time, thin), study)}. For later ones, leave such rows out with `subset`.",
      .class = "follow_up"
    )
  } else if (last > thin) {
    warn(
      "Short follow-up: only {count} row{?s} with {names(thin)} {cli::qty(count)}{?is/are} still under observation at",
      "{show_times(last, study)}, so the interval there is unreliable. The last safe time is",
      "{safe_label(thin, study)}.",
      count = sum(study$y >= last & arm_labels(study)[study$arm] == names(thin), na.rm = TRUE), .class = "follow_up"
    )
  }
}

# A subgroup may be followed for less time than its arm, as late entrants are. A curve is checked in five stretches.
warn_group_follow_up <- function(fit, by) {
  stretch <- if (is.null(by[["at"]])) seq_len(by$size) else ceiling(5 * seq_len(by$size) / by$size)
  labels <- by[["labels"]] %||%
    vapply(split(signif(by$at, 3), stretch), function(at) paste(range(at), collapse = " to "), "")
  study <- replace(fit[c("arm", "status", "treatment")], c("y", "covariates"), list(fit$duration, fit$covariates[0]))
  study$sampling_weights <- fit[["sampling_weights"]]
  used <- which(mean_over_points(fit_weighting(fit)$weights) > 0 & !is.na(fit$duration))
  safe <- vapply(split(used, factor(stretch[by$group[used]], seq_along(labels))), function(rows) {
    if (min(tabulate(fit$arm[rows], nlevels(fit$arm))) < 2) Inf else safe_until(sort_study(study, rows))
  }, 0)
  short <- which(safe < max(fit$times))
  if (length(short) > 0) {
    warn(
      "Short follow-up: where `{by$name}` is {listing(labels[short])}, an arm has almost nobody under observation at",
      "{show_times(max(fit$times), fit)}, so the risks there are extrapolated. The last safe time is",
      "{safe_label(min(safe), fit)}.",
      .class = "follow_up"
    )
  }
}

# Rounded down, so that it is still safe.
safe_label <- function(time, study) {
  unit <- 10^(floor(log10(max(time, 1e-300))) - 2)
  show_times(if (time == round(time)) time else floor(time / unit * (1 + 1e-12)) * unit, study)
}

show_times <- function(times, study) trimws(paste(distinct_labels(times), study$follow_up$unit %||% ""))
