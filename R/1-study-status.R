# The status of a time to an event, which says what ended each row's follow-up.

most_statuses <- 20
follow_up_ends <- c("event", "competing", "censored")

# A factor with a level for each value.
read_status <- function(status, name) {
  if (!is.factor(status)) status <- apply_labels(unclass(status))
  values <- if (is.factor(status)) levels(status) else sort(unique(as.vector(status)), method = "radix")
  if (is.matrix(status) || length(values) > most_statuses) {
    abort("The status `{name}` must be one column with a few values, such as 0 and 1.", .class = "column")
  }
  if (is.factor(status) || is.character(status)) {
    return(if (is.factor(status)) status else as_used_factor(status))
  }
  if (all(values %in% 0:1)) {
    return(factor(as.integer(status), 0:1))
  }
  if (values[1] != 0 && !all(values %in% 1:2)) refuse_unclear_status(name, values)
  factor(status, if (values[1] == 0) values else 1:2)
}

# The `kind` of column that was `given`, and for a labelled one the `codes` of the levels of its `status`.
status_coding <- function(given, status, is_made) {
  labels <- attr(given, "labels", exact = TRUE)
  list(
    kind = if (is_made) "Surv" else if (is.character(given)) "text" else "ordered",
    codes = if (!is.null(names(labels)) && identical(make.unique(names(sort(labels))), levels(status))) sort(labels)
  )
}

refuse_unclear_status <- function(name, values) {
  abort(
    "The status `{name}` has the values {quoted(values)}, and it is unclear which is censoring. Code censoring as 0",
    "and the events as 1, 2 and so on, or make a factor whose first level is \"censored\", even if no row has it.",
    .class = "column"
  )
}

# What a label may plainly say: that a row was `censored`, that it had no event, that it was lost, or that it had one.
status_words <- c(
  censored = "(?!un|non|not)(.*\\W)?cens(or.*)?",
  free = "alive.*|living|surviv(ed|or)|none|no|no event|event.?free|false|0|end of (study|follow.?up)",
  lost = "(lost|loss) to follow.?up|ltfu",
  event = "dead|death|died|deceased|event|fail(ed|ure)?|relapsed?|recur(red|rence)|progress(ed|ion)|yes|true"
)

# The `labels` that stand for censoring. Unless some say so, it is the first, as in Surv().
censoring_labels <- function(labels, kind, name) {
  says <- function(word) grepl(paste0("^(", status_words[[word]], ")$"), trimws(labels), TRUE, TRUE)
  is_plain <- says("censored") | says("free")
  if (kind != "Surv" && any(is_plain)) {
    return(labels[is_plain | says("lost") | tolower(labels) == "lost"])
  }
  if (kind == "text" || says("event")[1] || any(says("censored")[-1]) && !is_plain[1]) {
    refuse_unclear_status(name, labels)
  }
  labels[seq_along(labels) == 1 | kind != "Surv" & says("lost")]
}

# The label that `cause` names: itself, its code in a labelled column, or else its place among labelled `causes`.
cause_label <- function(cause, causes, follow_up, labels) {
  if (is.factor(cause)) cause <- as.character(cause)
  if (!is.atomic(cause) || length(cause) != 1 || is.na(cause)) {
    abort("`cause` must be one value of `{follow_up$status}`, not {describe(cause)}.")
  }
  label <- utf8_text(as.character(if (is.logical(cause)) as.integer(cause) else cause))
  if (is.numeric(cause) && !is.null(follow_up$codes)) {
    label <- labels[match(cause, follow_up$codes)]
  } else if (is.numeric(cause) && anyNA(suppressWarnings(as.numeric(causes))) && follow_up$kind != "text") {
    label <- causes[match(cause, seq_along(causes))]
  }
  if (!label %in% causes) {
    abort(
      "`cause` must be among the events of `{follow_up$status}` ({quoted(causes)}), not {describe(cause)}. It takes",
      "{quoted(setdiff(labels, causes))} as censoring. If nobody is censored, write",
      "`factor({follow_up$status}, 0:{length(labels)})` for statuses from 1 up, or add a first level \"censored\"."
    )
  }
  label
}

# The study with the levels `follow_up_ends` in its `status`, and the `labels` that each stands for in its `follow_up`.
with_cause <- function(study, cause) {
  name <- study$follow_up$status
  labels <- levels(study$status)
  censored <- censoring_labels(labels, study$follow_up$kind, name)
  causes <- setdiff(labels, censored)
  seen <- intersect(causes, labels[tabulate(study$status, length(labels)) > 0])
  if (length(seen) == 0) abort("`{name}` shows no event: every row is censored.", .class = "column")
  if (is.null(cause) && length(seen) > 1 && study$follow_up$kind == "text") {
    abort("`{name}` has the events {quoted(seen)}. Name the one of interest in `cause`.")
  }
  event <- if (is.null(cause)) seen[1] else cause_label(cause, causes, study$follow_up, labels)
  ends <- list(event = event, competing = setdiff(seen, event), censored = censored)
  if (!identical(labels, c("0", "1"))) {
    inform(
      "In `{name}`, {quoted(event)} is taken as the event{others} and {quoted(censored)} as censoring.{or}",
      others = if (length(ends$competing) > 0) paste0(", ", quoted(ends$competing), " as competing with it,") else "",
      or = if (is.null(cause) && length(seen) > 1) " Choose another event with `cause`." else ""
    )
  }
  codes <- rep(1:3, lengths(ends))[match(labels, unlist(ends))]
  study$status <- structure(codes[as.integer(study$status)], levels = follow_up_ends, class = "factor")
  study$follow_up$labels <- ends
  study
}
