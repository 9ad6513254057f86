# Text as files leave it: in any encoding, and sometimes in place of numbers or dates.

# Applies `recode` to the text, the levels and the value labels of a column.
recode_text <- function(column, recode) {
  if (is.factor(column)) {
    labels <- recode(levels(column))
    # Only `levels<-` merges two spellings of a label, but it drops a level for missing values.
    if (anyDuplicated(labels)) levels(column) <- labels else attr(column, "levels") <- labels
    return(column)
  }
  if (is.character(column)) column <- `attributes<-`(recode(as.vector(unclass(column))), attributes(column))
  labels <- attr(column, "labels", exact = TRUE)
  if (!is.null(names(labels))) {
    attr(column, "labels") <- stats::setNames(recode_text(labels, recode), recode(names(labels)))
  }
  column
}

# Bytes that are no text in their declared encoding come from a Western European file.
repair_text <- function(text) {
  broken <- which(!validEnc(text) | Encoding(text) == "bytes")
  if (length(broken) > 0) text[broken] <- from_bytes(text[broken])
  text
}

# Sorting needs a declared encoding, which read.csv() does not give.
utf8_text <- function(text) {
  unknown <- which(Encoding(text) != "latin1" & grepl("[^\\x01-\\x7f]", text, perl = TRUE, useBytes = TRUE))
  if (length(unknown) > 0) text[unknown] <- from_bytes(text[unknown])
  enc2utf8(text)
}

from_bytes <- function(text) {
  Encoding(text) <- "unknown"
  result <- iconv(text, "UTF-8", "UTF-8")
  for (encoding in c("", "CP1252", "latin1")) {
    result[is.na(result)] <- iconv(text[is.na(result)], encoding, "UTF-8")
  }
  result
}

are_dates <- function(values) {
  month <- "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
  forms <- c(
    "[0-9]{4}([-/.])[0-9]{1,2}\\2[0-9]{1,2}", "[0-9]{1,2}([-/.])[0-9]{1,2}\\3([0-9]{2}){1,2}",
    paste0("[0-9]{1,2}[- ]?", month, "[- ]?[0-9]{2,4}"), paste(month, "[0-9]{1,2},? [0-9]{4}")
  )
  pattern <- paste0("^\\s*(", paste(forms, collapse = "|"), ")([ T][0-9]{1,2}:.*)?\\s*$")
  mean(grepl(pattern, utf8_text(as.character(values)), ignore.case = TRUE, perl = TRUE)) > 0.5
}

check_not_dates <- function(values, name) {
  if (are_dates(values)) {
    abort(
      "`{name}` holds dates that were read as text, such as {quoted(values[1])}. Convert it with `as.Date()`,",
      "giving the `format` unless the year comes first.",
      .class = "column"
    )
  }
}

# Where text may be `categories`, a few dates pass as such.
check_not_numbers <- function(text, name, categories = FALSE) {
  if (length(text) == 0) {
    return(invisible())
  }
  values <- unique(as.vector(text))
  pattern <- "^\\s*[-+(]?\\p{Sc}?[-+]?[.,]?[0-9][0-9.,' \u00a0]*([eE][-+]?[0-9]+)?\\s*[%)\\p{Sc}]?\\s*$"
  numeric <- grepl(pattern, utf8_text(values), perl = TRUE)
  mostly <- mean(numeric) > 0.5 || mean(text %in% values[numeric]) > 0.5
  if (mostly || !categories) check_not_dates(values, name)
  if (!mostly) {
    return(invisible())
  }
  abort(
    "`{name}` looks like numbers that were read as text, such as",
    "{quoted(c(unreadable, values)[1])}. Convert it to numbers, or write",
    "`factor({name})` if these are categories.",
    unreadable = values[is.na(suppressWarnings(as.numeric(values)))],
    .class = "column"
  )
}

check_not_identifier <- function(text, name) {
  values <- unique(text)
  if (length(values) > max(10, length(text) / 2)) {
    check_not_dates(values, name)
    abort(
      "`{name}` is text with {length(values)} different values in",
      "{length(text)} rows ({quoted(values, 2)}), so it looks like an",
      "identifier. Leave it out, or write `factor({name})`.",
      .class = "column"
    )
  }
  if (length(values) > 10 && are_dates(values)) {
    warn(
      "`{name}` holds dates that were read as text, so each of its {length(values)} days is a category.",
      "For a trend, convert it with `as.Date()`. To keep the categories, write `factor({name})`.",
      .class = "column"
    )
  }
}
