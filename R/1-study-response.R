# The response of a study: one outcome or several, and the rows in which each is observed.

most_outcomes <- 100

check_outcome_count <- function(count) {
  if (count > most_outcomes) {
    abort("There are {count} outcomes, but the limit is {most_outcomes}. Fit them in groups.", .class = "too_large")
  }
}

# The code of each outcome, named as the user did, if the left side is `cbind()`. Otherwise the left side itself.
outcome_codes <- function(side) {
  if (is_call_to(side, "cbind") && length(side) > 1) as.list(side)[-1] else list(side)
}

# The left side as a sum of terms, so that each outcome keeps its own type.
outcome_side <- function(side, codes = outcome_codes(side)) {
  check_outcome_count(length(codes))
  if (anyDuplicated(codes) > 0) {
    abort("The outcome `{deparse1(codes[[anyDuplicated(codes)]])}` is given twice.", .class = "formula")
  }
  join_calls("+", lapply(codes, protected))
}

# The values `y`, with a column for each if there are several, and the names in `outcome`. Gaps are NA.
read_response <- function(part, side, supports) {
  given <- names(outcome_codes(side))
  if (length(given) == length(part)) names(part) <- ifelse(nzchar(given), given, names(part))
  count <- sum(vapply(part, NCOL, 0L))
  if (count > 1 && !isTRUE(supports$outcomes)) {
    abort(
      "The outcome must be a single column here, because {supports$outcomes}. Several outcomes work with",
      "{called(functions_with('outcomes'))}.",
      .class = c("formula", "unsupported")
    )
  }
  check_outcome_count(count)
  if (count > 1) part <- split_matrices(part)
  columns <- lapply(seq_along(part), function(k) read_outcome(part[k]))
  warn_failures(side, columns)
  y <- if (count == 1) columns[[1]] else do.call(cbind, stats::setNames(columns, names(part)))
  list(y = y, outcome = names(part))
}

# For each outcome of a study or a fit: its `name`, which rows are `observed`, its `values`, their `ends`, and whether
# it `is_binary`. A gap holds one of the observed values, which a weight of zero must keep out of any mean.
# timed_response() has more for the risks by some times.
study_responses <- function(study) {
  lapply(seq_along(study$outcome), function(k) {
    y <- point_column(study$y, k)
    observed <- !is.na(y)
    if (any_missing(y)) y[!observed] <- y[which.max(observed)]
    ends <- known_range(y)
    c(list(name = study$outcome[k], observed = observed, values = y), if (is.null(study[["times"]])) {
      list(ends = ends, is_binary = is_two_valued(y))
    } else {
      timed_response(study, k)
    })
  })
}

response_values <- function(responses) {
  if (length(responses) == 1) responses[[1]]$values else vapply(responses, `[[`, responses[[1]]$values, "values")
}

# For each outcome, the first one that is observed in the same rows.
shared_gaps <- function(responses) {
  observed <- lapply(responses, `[[`, "observed")
  vapply(observed, function(own) Position(function(other) identical(own, other), observed), 0L)
}

# The study of outcome number `k` alone, in the rows that have it.
observed_study <- function(study, k = 1) {
  study[c("y", "outcome")] <- list(point_column(study$y, k), study$outcome[k])
  if (!anyNA(study$y)) {
    return(study)
  }
  study <- sort_study(study, which(!is.na(study$y)))
  if (!is.null(study$clusters)) {
    id <- cluster_numbers(study$clusters$id)
    study$clusters[c("id", "count")] <- list(id, max(id))
  }
  study
}

# Stops unless each arm has every outcome in at least `least` of the `units`, which are the rows if that is NULL.
check_observed <- function(study, least = 2, units = study$clusters$id, remedy = "") {
  for (response in if (anyNA(study$y)) study_responses(study)) {
    rows <- which(response$observed)
    counts <- lengths(lapply(split(units[rows] %||% rows, study$arm[rows]), unique))
    if (min(counts) < least) {
      abort(
        "`{response$name}` is observed in only {min(counts)} {kind}{cli::qty(min(counts))}{?s} with",
        "{arm_labels(study)[which.min(counts)]}, but each arm needs {least}.{remedy}",
        kind = if (is.null(units)) "row" else "cluster", .class = "too_small"
      )
    }
  }
}

# The rows that were complete but for their outcomes, if some of them were dropped: their `covariates`, `arm`, sampling
# `weights`, `cluster` and `block`, the treatment that it has `taken`, and each one's `place` in the study or else NA.
read_enrolled <- function(frame, study, taken = NULL) {
  enrolled <- frame[["enrolled"]]
  if (is.null(enrolled)) {
    return(NULL)
  }
  parts <- enrolled$parts
  place <- match(enrolled$rows, study$rows)
  # Each row's level, as that of the kept rows with the same value.
  as_kept <- function(column, kept) {
    kept[place[!is.na(place)]][match(as.vector(column), as.vector(column)[!is.na(place)])]
  }
  # Only the rows that were kept have been checked.
  finite <- function(x, fill = NA) if (is.double(x)) replace(x, is.infinite(x), fill) else x
  list(
    covariates = lapply(parts[[3]], finite),
    arm = as_kept(parts[[2]][[1]], study$arm),
    weights = finite(as.vector(parts[["weights"]][[1]]), 0), cluster = parts[["cluster"]][[1]],
    block = if (!is.null(parts[["blocks"]])) block_numbers(parts$blocks), place = place,
    taken = if (!is.null(taken)) as.integer(as_kept(parts$uptake[[1]], taken))
  )
}

# The line of the printout on the gaps that were kept.
gaps_label <- function(fit) {
  if (!anyNA(fit[["y"]])) {
    return(NULL)
  }
  gaps <- is.na(as.matrix(if (is.null(fit[["title"]])) fit$y else point_column(fit$y, 1)))
  counts <- if (ncol(gaps) == 1) {
    by_arm <- paste(with_commas(tabulate(fit$arm[gaps], nlevels(fit$arm))), "with", arm_labels(fit))
    paste0(with_commas(sum(gaps)), " outcomes (", toString(by_arm), ")")
  } else {
    listing(paste(with_commas(colSums(gaps)), "of", fit$outcome)[colSums(gaps) > 0], 8)
  }
  how <- if (models_attrition(fit)) "taken as missing at random" else "each left out of its own outcome"
  paste0(counts, ", ", how)
}

models_attrition <- function(study) identical(study[["attrition"]], "model")

is_for_sample <- function(study) identical(study[["target"]], "sample")

# Where a fit's points are times or quantiles of one outcome, its `title` is that outcome's name.
outcome_titles <- function(fit) fit[["title"]] %||% fit$outcome

# The `time` or the `prob` of each of these points, where a fit has them.
point_values <- function(fit, points) Filter(length, list(time = fit[["times"]][points], prob = fit[["probs"]][points]))

# A fit holds a number for each row, arm and point, and works on several copies of them.
most_points <- function(study) min(100, max(5, 5e7 %/% length(study$arm) %/% nlevels(study$arm)))
