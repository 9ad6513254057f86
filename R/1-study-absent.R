# Why a column is not in the data.

abort_absent <- function(absent, data, source = "data") {
  abort("`{source}` has no column {ticked(absent)}.{cause}",
    cause = paste0(" ", absent_cause(utf8_text(absent), data, source), recycle0 = TRUE, collapse = ""),
    .class = "column"
  )
}

absent_cause <- function(absent, data, source) {
  if (is.null(data)) {
    return(paste0("No `", source, "` was given, and there is no such variable."))
  }
  if (is.object(data) && !is.data.frame(data)) {
    return(paste0("It is ", describe(data), ", and not a data frame."))
  }
  names <- utf8_text(as.character(stats::na.omit(c(names(data), attr(data, "unfetched")))))
  top <- lapply(Filter(is.atomic, as.list(data)), function(x) utf8_text(as.character(utils::head(x, 20))))
  similar <- unlist(lapply(absent, similar_name, names))
  separator_cause(absent, names, top) %||% header_cause(absent, names, top) %||% if (length(similar) > 0) {
    paste0("Did you mean ", ticked(similar), "?")
  } else if (length(names) > 0) {
    paste0("Its columns are ", ticked(names, 8), ".")
  }
}

# `top` has the first values of each column.
separator_cause <- function(absent, names, top) {
  words <- strsplit(names, "[.;,|[:space:]]+")
  merged <- vapply(words, function(own) length(own) > 1 && any(absent %in% own), NA)
  marks <- c(`";"` = ";", `"\\t"` = "\t", `"|"` = "|", `","` = ",", `""` = " ")
  used <- vapply(marks, function(mark) any(vapply(top, function(x) all(grepl(mark, x, fixed = TRUE)), NA)), NA)
  if (any(merged) && any(used) && (length(names) == 1 || any(used[1:3]))) {
    paste0(
      "Its columns seem to have been read as one, ", ticked(names[merged][1]), ". Read the file with the separator ",
      "`sep = ", names(which(used))[1], "`", if (used[1]) ", or with `read.csv2()`", "."
    )
  }
}

header_cause <- function(absent, names, top) {
  row <- min(Inf, unlist(lapply(top, function(x) which(trimws(x) %in% absent))))
  # A category may have the name of a column, but it would not stand above numbers or blank names.
  unnamed <- grepl("^(X|V|\\.\\.\\.)?[.0-9]*$", names)
  above_numbers <- is.finite(row) && any(vapply(top, function(x) {
    trimws(x[row]) %in% absent && !anyNA(suppressWarnings(as.numeric(x[row + 1:2])))
  }, NA))
  if (above_numbers || is.finite(row) && mean(unnamed) >= 0.5) {
    if (row == 1 && all(grepl("^V[0-9]+$", names))) {
      "The names are in its first row. Read the file with `header = TRUE`."
    } else {
      paste0(
        "The names are in its row ", row, ", below a title. Skip the file's lines above the names, such as `skip = ",
        row - all(grepl("^V[0-9]+$", names)), "`, and more if some are blank."
      )
    }
  }
}

# The closest name, apart from case, punctuation and a byte order mark, if few letters differ.
similar_name <- function(name, names) {
  noise <- "^(\u00ef\\.\\.|X\\.U\\.FEFF\\.|X\\.\\.\\.|X(?=[0-9]))|[^\\p{L}\\p{N}]"
  key <- function(x) tolower(gsub(noise, "", x, perl = TRUE))
  distances <- utils::adist(key(name), key(names))[1, ]
  letters <- function(x) vapply(strsplit(key(x), ""), function(own) paste(sort(own), collapse = ""), "")
  distances[distances == 2 & letters(names) == letters(name)] <- 1
  if (min(distances, Inf) <= nchar(name) %/% 3) names[which.min(distances)]
}

# After an `expression` has failed, stops if it names a variable that exists nowhere.
check_present <- function(expression, data, envir, source = "data") {
  absent <- setdiff(all.vars(expression), names(data))
  absent <- absent[!vapply(absent, is_data_object, NA, envir)]
  if (length(absent) > 0) abort_absent(absent, data, source)
}

failure_cause <- function(error, expression, data, envir) {
  conditionMessage(tryCatch(check_present(expression, data, envir), semicausal_column = identity) %||% error)
}

is_data_object <- function(name, envir) {
  exists(name, envir) && !is.function(get(name, envir))
}
