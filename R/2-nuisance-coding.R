# How covariates become the numbers that learners read. There are five views: the
# `grid` of R/2-nuisance-grid.R; the design matrix raw (`x`), standardised (`z`), and
# standardised after far outliers are moved in (`fenced`); and the `kernel` matrix.
# Only those that the `learners` need are made.
#
# A caller that has a standard `design` gives it, and it then serves as both `z` and `fenced`.
new_coding <- function(learners, covariates, terms, design = NULL, run = runtime(1)) {
  views <- unique(unlist(lapply(learners, learner_views)))
  gaps <- Filter(any_missing, split_matrices(covariates))
  coding <- list(
    views = views, terms = terms, size = length(covariates), levels = lapply(covariates, levels),
    medians = lapply(Filter(any_missing, covariates), stats::median, na.rm = TRUE), gaps = names(gaps)
  )
  grid <- if ("grid" %in% views) grid_coding(grid_columns(covariates, terms), run)
  x <- if (is.null(design) && any(c("z", "fenced") %in% views)) filled_design(coding, covariates)
  c(coding, list(
    grid = grid, blocks = grid_blocks(grid), columns = names(design$centre),
    kernel = if ("kernel" %in% views) kernel_coding(kernel_columns(coding, covariates)),
    scales = if (!is.null(x)) sapply(intersect(c("z", "fenced"), views), design_scales, x, simplify = FALSE)
  ))
}

# Some rows in the views of a coding. A caller that gave its design also gives the rows' `z`.
code_points <- function(coding, covariates, z = NULL, run = runtime(1)) {
  wanted <- function(view) view %in% coding$views
  x <- if (!is.null(coding$scales)) filled_design(coding, covariates)
  raw <- if (wanted("x")) (if (is.matrix(x)) x else filled_design(coding, covariates, sparse = FALSE))
  standard <- function(view) if (wanted(view)) z %||% standardise(x, coding$scales[[view]])
  list(
    size = nrow(covariates), arm = NULL, blocks = coding$blocks,
    grid = if (wanted("grid")) Map(place_on_axis, grid_columns(covariates, coding$terms), coding$grid, list(run)),
    kernel = if (wanted("kernel")) kernel_matrix(kernel_columns(coding, covariates), coding$kernel),
    x = if (wanted("x")) raw[, coding$columns %||% seq_len(ncol(raw)), drop = FALSE],
    z = standard("z"), fenced = standard("fenced")
  )
}

# The grid takes the formula's products as further covariates.
grid_columns <- function(covariates, terms) {
  columns <- as.list(split_matrices(covariates))
  if (all(attr(terms, "order") <= 1)) {
    return(columns)
  }
  c(columns, lapply(asplit(design_matrix(terms, covariates, products = TRUE), 2), as.vector))
}

# Covariates whose missing values are the median, and columns that mark them.
fill_gaps <- function(coding, covariates) {
  marks <- lapply(as.list(split_matrices(covariates))[coding$gaps], function(x) as.double(is.na(x)))
  for (name in names(coding$medians)) covariates[[name]][is.na(covariates[[name]])] <- coding$medians[[name]]
  list(covariates = covariates, marks = stats::setNames(marks, paste0(coding$gaps, "_missing", recycle0 = TRUE)))
}

filled_design <- function(coding, covariates, sparse = TRUE) {
  filled <- fill_gaps(coding, covariates)
  x <- design_matrix(coding$terms, filled$covariates, sparse = sparse)
  if (length(filled$marks) > 0) cbind(x, do.call(cbind, filled$marks)) else x
}

kernel_columns <- function(coding, covariates) {
  filled <- fill_gaps(coding, covariates)
  as_frame(c(filled$covariates, filled$marks), nrow(covariates))
}

# The fences, the centre and the scale of each column.
design_scales <- function(view, x) {
  if (is_sparse(x)) {
    return(level_scales(x, design_scales(view, x$dense)))
  }
  vapply(seq_len(ncol(x)), function(j) {
    values <- if (view == "fenced") pull_in_outliers(sort(x[, j])) else x[, j]
    fences <- if (view == "fenced") range(values) else c(-Inf, Inf)
    spread <- diff(range(values))
    c(fences, mean(values), if (spread > 0) spread * stats::sd(values / spread) else 1)
  }, c(low = 0, high = 0, centre = 0, scale = 0))
}

standardise <- function(x, scales) {
  if (is_sparse(x)) {
    return(standardise_levels(x, scales))
  }
  z <- cbind(`(Intercept)` = 1, x)
  for (j in seq_len(ncol(x))) {
    z[, j + 1] <- (pmin(pmax(x[, j], scales["low", j]), scales["high", j]) - scales["centre", j]) / scales["scale", j]
  }
  z
}

# The scales of design_scales() for a sparse design, given those of its `dense` columns. An indicator has no outliers.
level_scales <- function(x, dense) {
  scales <- rbind(low = -Inf, high = Inf, centre = 0, scale = indicator_scales(x) * sqrt(nrow(x) / (nrow(x) - 1)))
  scales[, x$places] <- dense
  scales
}

# As standardise(), for a sparse design.
standardise_levels <- function(x, scales) {
  for (k in seq_along(x$places)) {
    x$dense[, k] <- pmin(pmax(x$dense[, k], scales["low", x$places[k]]), scales["high", x$places[k]])
  }
  cbind(`(Intercept)` = 1, scale_columns(x, scales["centre", ], scales["scale", ]))
}
