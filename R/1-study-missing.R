# The frame without its incomplete rows. Under `na.pass`, the parts numbered in `passable` may have gaps.
# `lacking` counts the dropped rows of each arm: all of them, and then those that lack each column.
without_missing <- function(frame, passable = NULL, keeps_gaps = FALSE) {
  is_passed <- frame$action == "pass" && !is.null(passable)
  action <- if (is_passed) "omit" else frame$action
  gaps_in <- function(parts) {
    columns <- do.call(c, unname(lapply(parts, as.list)))
    lapply(columns[!duplicated(names(columns)) & vapply(columns, any_missing, NA)], has_gap)
  }
  checked <- setdiff(seq_along(frame$parts), c(if (is_passed) passable, if (keeps_gaps) 1))
  gaps <- gaps_in(frame$parts[checked])
  incomplete <- Reduce(`|`, gaps, FALSE)
  if (any(incomplete) && isTRUE(frame$arms == 2) && !keeps_gaps && action %in% c("omit", "exclude")) {
    others <- gaps_in(frame$parts[checked[-1]])
    lost <- Reduce(`&`, lapply(split_matrices(frame$parts[[1]]), is.na))
    enrolled <- which(!Reduce(`|`, others, logical(length(lost))))
    if (any(lost[enrolled])) {
      parts <- lapply(frame$parts, take_rows, enrolled, length(lost))
      frame$enrolled <- list(parts = parts, rows = frame$rows[enrolled])
    }
    # A time and its status are missing together.
    name <- paste(names(frame$parts[[1]]), collapse = if (is.null(frame[["coding"]])) "` and `" else "` or `")
    gaps <- c(if (any(lost)) stats::setNames(list(lost), name), others)
    incomplete <- Reduce(`|`, gaps, FALSE)
  }
  if (!any(incomplete)) {
    return(frame)
  }
  counts <- listing(paste0("`", names(gaps), "`: ", vapply(gaps, sum, 0L)), 20)
  if (all(incomplete)) {
    abort("There are no complete rows. Missing values by column: {counts}.", counts = counts, .class = "missing")
  }
  if (!action %in% c("omit", "exclude")) {
    keepers <- called(functions_with("missing"))
    abort(
      "There are missing values ({counts}), which `na.action = na.{action}`",
      "does not drop. Use `na.omit` or `na.exclude`.{or}",
      or = if (action == "pass") paste0(" With an outcome, ", keepers, " can keep such rows.") else "",
      .class = "missing"
    )
  }
  rows <- which(unname(incomplete))
  inform(
    "Dropped {length(rows)} row{?s} with missing values ({counts}).{arms}",
    arms = paste0(" By arm: ", rows_by_arm(frame, rows), ".", recycle0 = TRUE, collapse = "")
  )
  arm <- frame_arms(frame)
  if (!is.null(arm)) frame$lacking <- lapply(c(list(all = incomplete), gaps), function(gap) c(table(arm[gap])))
  drop_rows(frame, rows, "with missing values")
}

# The frame without these of its `rows`. They join its `na.action`, and `dropped` says how many went for what `reason`.
drop_rows <- function(frame, rows, reason) {
  size <- length(frame$rows)
  places <- setdiff(seq_len(size + length(frame$na.action)), frame$na.action)[rows]
  arms <- paste0(" (", rows_by_arm(frame, rows), ")", recycle0 = TRUE)
  frame$dropped <- c(frame[["dropped"]], paste0(with_commas(length(rows)), " ", reason, arms))
  class <- if (frame$action == "exclude") "exclude" else "omit"
  frame$na.action <- structure(sort(c(frame$na.action, places)), class = class)
  frame$parts <- lapply(frame$parts, take_rows, -rows, size)
  frame$rows <- frame$rows[-rows]
  frame
}

# Each row's arm, or NULL if the frame has none.
frame_arms <- function(frame) {
  part <- if (!is.null(frame$arms)) frame$parts[[frame$arms]]
  if (length(part) == 1 && !is.matrix(part[[1]]) && length(unique(part[[1]])) <= most_arms + 1) {
    as_used_factor(apply_labels(part[[1]]))
  }
}

# How many of each arm's rows are among these `rows`, or NULL if the frame has no arms.
rows_by_arm <- function(frame, rows) {
  arm <- frame_arms(frame)
  if (is.null(arm)) {
    return(NULL)
  }
  unknown <- sum(is.na(arm[rows]))
  toString(c(
    paste(
      with_commas(tabulate(arm[rows], nlevels(arm))), "of", with_commas(tabulate(arm, nlevels(arm))), "with",
      names(frame$parts[[frame$arms]]), "=", levels(arm)
    ),
    if (unknown > 0) paste(with_commas(unknown), "without an arm")
  ))
}

has_gap <- function(column) if (is.matrix(column)) rowSums(is.na(column)) > 0 else is.na(column)

name_na_action <- function(na_action) {
  for (action in c("omit", "exclude", "fail", "pass")) {
    name <- paste0("na.", action)
    if (identical(na_action, name) ||
      identical(na_action, getExportedValue("stats", name))) {
      return(action)
    }
  }
  abort("`na.action` must be `na.omit`, `na.exclude`, `na.fail` or `na.pass`, not {describe(na_action)}.")
}

check_finite <- function(column, name, rows) {
  if (is.double(column) && any(known_range(column) == c(-Inf, Inf))) {
    abort(
      "`{name}` has {length(infinite)} infinite value{?s} (row",
      "{listing(rows[infinite])}). Correct them, or drop them with `subset`.",
      infinite = which(rowSums(is.infinite(as.matrix(column))) > 0), .class = c("infinite", "column")
    )
  }
}
