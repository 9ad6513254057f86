# Taking, ordering and summing rows.

as_frame <- function(columns, n) {
  attributes(columns) <- list(
    names = as.character(names(columns)), class = "data.frame",
    row.names = c(NA, -n)
  )
  columns
}

# With a `run`, the `rows` must be valid numbers, and threads copy the plain columns.
take_rows <- function(columns, rows, n, run = NULL) {
  if (length(rows) != n || !identical(rows, seq_len(n))) {
    columns <- as.list(columns)
    is_plain <- !is.null(run) & vapply(columns, function(x) is.double(x) && is.null(attributes(x)), NA)
    if (any(is_plain)) columns[is_plain] <- cpp_take_rows(columns[is_plain], rows, run)
    columns[!is_plain] <- lapply(columns[!is_plain], function(column) {
      if (is.matrix(column)) {
        return(column[rows, , drop = FALSE])
      }
      structure(column[rows], labels = attr(column, "labels", exact = TRUE))
    })
    n <- if (is.numeric(rows) && all(rows > 0)) length(rows) else length(seq_len(n)[rows])
  }
  as_frame(columns, n)
}

# range(x, na.rm = TRUE) and anyNA(x), which on long columns take R several times as long.
known_range <- function(x) cpp_extremes(x)[1:2]

any_missing <- function(x) if (is.double(x) && !is.object(x)) cpp_extremes(x)[3] > 0 else anyNA(x)

# At most `most` evenly spaced rows.
spread_rows <- function(n, most) if (n <= most) seq_len(n) else round(seq(1, n, length.out = most))

# The ends of `count` runs of equally many of the sorted `values`. Heaps can make them fewer.
sorted_quantiles <- function(values, count) {
  unique(if (sum(diff(values) > 0) < count) values else values[ceiling(seq_len(count) / count * length(values))])
}

# An order of the rows that depends on their values alone. With it, not even
# rounding or a random draw can depend on the order of the input.
canonical_order <- function(arm, columns) {
  do.call(order, c(list(arm), unname(Filter(Negate(is.null), columns)), method = "radix"))
}

# `values` belong to the rows in `order`, of `size` rows in all. The others get `fill`.
in_input_order <- function(values, order, size = length(order), fill = 0L) {
  if (!is.matrix(values)) {
    return(replace(rep_len(c(fill, as.vector(values[0])), size), order, values))
  }
  names <- if (!is.null(colnames(values))) list(NULL, colnames(values))
  restored <- matrix(c(fill, values[0]), size, ncol(values), dimnames = names)
  restored[order, ] <- values
  restored
}

cluster_numbers <- function(values) match(as.vector(values), sort(unique(as.vector(values)), method = "radix"))

# For each row, whether all rows of its `group` have the same value.
is_constant_within <- function(values, group) {
  values <- unclass(values)
  tabulate(group[values != values[match(group, group)]], max(group))[group] == 0
}

# The sums of `values` in each of `size` groups. Rows whose group is NA count in none.
group_sums <- function(values, group, size) {
  stopifnot(length(group) == NROW(values))
  cpp_code_sums(group, size, rep(1, length(group)), as.matrix(values))
}

# A stratum of fixed size adds only the variation within it.
centre_in_strata <- function(influence, stratum) {
  influence - (rowsum(influence, stratum) / tabulate(stratum))[stratum, , drop = FALSE]
}

# For each row, the mean of the other units' `values` in its cell, shrunk by one row of zero.
others_mean <- function(values, weights, cell, unit) {
  terms <- weights * cbind(values, 1)
  own <- terms
  if (anyDuplicated(unit)) {
    pair <- cell * (max(unit) + 1) + unit
    pair <- match(pair, unique(pair))
    own <- rowsum(terms, pair)[pair, ]
  }
  sums <- unname(rowsum(terms, cell))[cell, ] - own
  unname(sums[, 1] / (sums[, 2] + 1))
}

# The number of equal values whose sum would be as steady as that of values with these sizes.
effective_count <- function(sizes) sum(sizes)^2 / sum(sizes^2)

row_maxima <- function(values) values[cbind(seq_len(nrow(values)), max.col(values, "first"))]

# Each row's value in the column of its own `arm`.
own_columns <- function(values, arm) values[seq_along(arm) + nrow(values) * (as.integer(arm) - 1)]

# Of two arms, that of the arm which it is not in.
other_columns <- function(values, arm) own_columns(values, 3L - as.integer(arm))

# Values that differ between points, such as outcomes, have a column for each. Others are one vector.
point_column <- function(values, k) if (is.matrix(values)) values[, k] else values

mean_over_points <- function(values) if (is.matrix(values)) rowMeans(values) else values

some_rows <- function(values, rows) if (is.matrix(values)) values[rows, , drop = FALSE] else values[rows]

# R lets garbage grow to most of what it holds before it collects any. A collection takes a moment however long the
# vectors are, so from this many rows it is worth asking for between the steps of a fit.
many_rows <- 4e6

release_memory <- function(rows) if (rows >= many_rows) invisible(gc())
