# The incomplete rows, with the class that `na_action` gives them; else NULL.
missing_rows <- function(parts, na_action, passable = NULL) {
  action <- name_na_action(na_action)
  if (action == "pass" && !is.null(passable)) {
    return(missing_rows(parts[-passable], "na.omit"))
  }
  columns <- do.call(c, unname(lapply(parts, as.list)))
  columns <- columns[!duplicated(names(columns)) & vapply(columns, anyNA, NA)]
  if (length(columns) == 0) {
    return(NULL)
  }
  gaps <- lapply(columns, has_gap)
  counts <- listing(paste0("`", names(gaps), "`: ", vapply(gaps, sum, 0L)), 20)
  incomplete <- Reduce(`|`, gaps)
  if (all(incomplete)) {
    abort("There are no complete rows. Missing values by column: {counts}.", counts = counts, .class = "missing")
  }
  if (!action %in% c("omit", "exclude")) {
    abort(
      "There are missing values ({counts}), which `na.action = na.{action}`",
      "does not drop. Use `na.omit` or `na.exclude`.{or}",
      or = if (action == "pass") paste0(" ", called(functions_with("missing")), " can keep such rows.") else "",
      .class = "missing"
    )
  }
  inform("Dropped {sum(incomplete)} row{?s} with missing values ({counts}).")
  structure(which(unname(incomplete)), class = action)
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
  abort("`na.action` must be `na.omit`, `na.exclude`, `na.fail` or `na.pass`.")
}

check_finite <- function(column, name, rows) {
  if (is.double(column) && any(is.infinite(column))) {
    abort(
      "`{name}` has {length(infinite)} infinite value{?s} (row",
      "{listing(rows[infinite])}). Correct them, or drop them with `subset`.",
      infinite = which(rowSums(is.infinite(as.matrix(column))) > 0), .class = c("infinite", "column")
    )
  }
}
