# Arrow tables and lazy database tables. A call fetches the columns that it uses in one query, since two queries need
# not give the rows in the same order.

is_lazy_table <- function(data) {
  inherits(data, c("ArrowTabular", "Dataset", "RecordBatchReader", "arrow_dplyr_query", "tbl_lazy"))
}

table_columns <- function(table) {
  if (!inherits(table, "tbl_lazy")) {
    need_package("arrow", "An Arrow table")
    return(names(table))
  }
  need_package("dbplyr", "A database table")
  as.character(dplyr::tbl_vars(table))
}

# A lazy table as a data frame, with those of its columns that are `wanted`, or else all. Anything else stays as it is.
# The attribute `unfetched` names the other columns. `name` is the table's argument.
fetch_columns <- function(data, wanted = NULL, name = "data") {
  if (!is_lazy_table(data)) {
    return(data)
  }
  columns <- reading_table(table_columns(data), name)
  used <- if (is.null(wanted)) columns else intersect(columns, wanted)
  # It takes a column to count the rows.
  if (length(used) == 0) used <- utils::head(columns, 1)
  fetched <- reading_table(collect_columns(data, used), name)
  structure(fetched, unfetched = if (length(used) < length(columns)) setdiff(columns, used))
}

collect_columns <- function(table, columns) {
  # Arrow's vectors would otherwise point into its own memory, and a saved fit would need the package.
  saved <- options(arrow.use_altrep = FALSE)
  on.exit(options(saved))
  if (inherits(table, "ArrowTabular")) {
    table <- as.data.frame(table[columns])
  } else if (inherits(table, "Dataset")) {
    # Unlike a query, a scan keeps the files in their order.
    table <- as.data.frame(arrow::Scanner$create(table, projection = columns)$ToTable())
  } else {
    need_package("dplyr", "A query")
    keys <- if (inherits(table, "arrow_dplyr_query")) sort_keys(table)
    table <- dplyr::collect(dplyr::select(dplyr::ungroup(table), dplyr::all_of(union(columns, keys))))[columns]
  }
  as.data.frame(table, optional = TRUE)
}

# The columns by which an Arrow query is sorted. It loses its order if they are left out.
sort_keys <- function(query) {
  keys <- names(query$arrange_vars)
  if (all(keys %in% names(query))) keys else names(query)
}

reading_table <- function(code, name) {
  tryCatch(code, error = function(e) {
    if (class(e)[1] == "semicausal_package") stop(e)
    abort(
      "The table in `{name}` could not be read. Its connection may be closed, its files gone, or it may be from",
      "another R session. The cause given was: {cause}",
      cause = conditionMessage(e), .class = "table"
    )
  })
}

# do.call() puts the table itself, with its connection, into the call.
without_tables <- function(code) {
  if (is_lazy_table(code)) {
    return(as.name("<table>"))
  }
  for (k in if (is.call(code)) which(vapply(as.list(code), holds_table, NA))) code[[k]] <- without_tables(code[[k]])
  code
}

holds_table <- function(code) is_lazy_table(code) || is.call(code) && any(vapply(as.list(code), holds_table, NA))
