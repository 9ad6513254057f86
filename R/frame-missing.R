# The incomplete rows, with the class that `na_action` gives them; else NULL.
missing_rows <- function(parts, na_action) {
  action <- name_na_action(na_action)
  columns <- do.call(c, unname(lapply(parts, as.list)))
  columns <- columns[!duplicated(names(columns)) & vapply(columns, anyNA, NA)]
  if (length(columns) == 0) {
    return(NULL)
  }
  gaps <- lapply(columns, function(column) rowSums(is.na(as.matrix(column))) > 0)
  counts <- listing(paste0("`", names(gaps), "`: ", vapply(gaps, sum, 0L)), 20)
  incomplete <- Reduce(`|`, gaps)
  if (all(incomplete)) {
    abort("There are no complete rows. Missing values by column: {counts}.", counts = counts)
  }
  if (!action %in% c("omit", "exclude")) {
    abort(
      "There are missing values ({counts}), which `na.action = na.{action}`",
      "does not drop. Use `na.omit` or `na.exclude`."
    )
  }
  inform("Dropped {sum(incomplete)} row{?s} with missing values ({counts}).")
  structure(which(unname(incomplete)), class = action)
}

name_na_action <- function(na_action) {
  for (action in c("omit", "exclude", "fail", "pass")) {
    name <- paste0("na.", action)
    if (identical(na_action, name) ||
      identical(na_action, getExportedValue("stats", name))) {
      return(action)
    }
  }
  abort("`na.action` must be `na.omit`, `na.exclude` or `na.fail`.")
}

check_finite <- function(column, name, rows) {
  if (is.double(column) && any(is.infinite(column))) {
    abort(
      "`{name}` has {length(infinite)} infinite value{?s} (row",
      "{listing(rows[infinite])}). Correct them, or drop them with `subset`.",
      infinite = which(rowSums(is.infinite(as.matrix(column))) > 0), .class = "semicausal_infinite"
    )
  }
}
