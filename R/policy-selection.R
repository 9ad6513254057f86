# Tests of the selection equation. The estimator is not robust to a wrong score.

# The chance that each of the two warnings is given for a correct equation.
selection_level <- 0.01

# Score tests of the terms that the equation may lack. Only a logit or probit has an index to test.
check_selection <- function(system, scores, link) {
  rows <- spread_rows(length(scores), 5e4)
  z <- system$selection$z[rows, , drop = FALSE]
  if (ncol(z) > length(rows) / 5) {
    return(invisible())
  }
  p <- pmin(pmax(scores[rows], 1e-6), 1 - 1e-6)
  index <- link_functions[[link %||% "logit"]]$quantile(p)
  density <- link_density(p, link)
  test <- gradient_tester(
    if (is.null(link)) cbind(z, index) else z, (system$s[rows] - p) * density / (p * (1 - p)),
    density^2 / (p * (1 - p)), system$cluster[rows]
  )
  lacking <- test(commonest_columns(left_out_covariates(system, rows)))
  if (lacking$p < selection_level) {
    warn(
      "{ticked(lacking$worst, 5)} {cli::qty(length(lacking$worst))}predict{?s/} `{system$name}` but",
      "{cli::qty(length(lacking$worst))}{?is/are} left out of the selection equation (p {test_p(lacking$p)}), which",
      "biases the estimate. The formula's third part is the whole equation, so list the covariates there beside the",
      "instruments, as in `y ~ s | x | x + z`.",
      .class = "misfit"
    )
  } else if (!is.null(link)) {
    check_index(test, z, index, density, system$selection$excluded)
  }
}

# A test of more left-out levels than this would cost their square in each row.
most_tested_levels <- 200

# A design as a matrix, with only the commonest levels of a sparse one.
commonest_columns <- function(x) {
  if (!is_sparse(x)) {
    return(x)
  }
  sizes <- unlist(lapply(x$factors, function(factor) tabulate(factor$codes, factor$size)))
  as.matrix(x[, sort(c(x$places, utils::head(level_places(x)[order(-sizes)], most_tested_levels))), drop = FALSE])
}

test_p <- function(p) if (p < 1e-4) "< 0.0001" else paste("=", signif(p, 2))

# A bounded transform keeps far values from deciding a test.
bounded <- function(x) x / sqrt(1 + x^2)

check_index <- function(test, z, index, weights, excluded) {
  slopes <- least_squares(z, index, weights)
  # The instruments, and the covariates that matter most.
  ranked <- setdiff(order(!excluded, -abs(slopes)), level_places(z))
  numbers <- Filter(function(j) length(unique(z[spread_rows(nrow(z), 200), j])) > 2, ranked)
  curves <- lapply(utils::head(numbers, 6), function(j) {
    x <- bounded(z[, j])
    structure(cbind(x, x * x, x * x * x), dimnames = list(NULL, rep(colnames(z)[j], 3)))
  })
  bends <- test(do.call(cbind, c(list(z[, 0]), curves)))
  moved <- c(design_times(z, slopes * excluded))
  if (any(excluded[level_places(z)])) moved <- moved - mean(moved)
  whole <- bounded(index / 2)
  link <- test(cbind(
    square = whole * whole, cube = whole * whole * whole, product = bounded(moved) * bounded(index - moved)
  ))
  if (min(bends$p, link$p) < selection_level / 2) {
    warn(
      "The selection equation does not fit: {cause} (p {test_p(2 * min(bends$p, link$p))}). A wrong propensity score",
      "biases the estimate. Use `propensity = learn_additive()`, or add {terms} to the formula's third part.",
      cause = if (bends$p < selection_level / 2) {
        paste(ticked(bends$worst[1]), "does not act linearly in its index")
      } else {
        "its index needs curves, products or another link"
      },
      terms = if (bends$p < selection_level / 2) "a spline of it from `splines::ns()`" else "products and splines",
      .class = "misfit"
    )
  }
}

# A function that tests whether `terms` add to the columns of `base`, and names the `worst` of them. A row has
# the `residuals` as its gradient and `weights` as its information. Rare categories inflate the statistic
# by either variance in turn, so it is the smaller of the model's and the sandwich's.
gradient_tester <- function(base, residuals, weights, cluster) {
  factor <- gram_factor(design_gram(base, weights))
  cluster <- if (!is.null(cluster)) match(cluster, unique(cluster))
  function(terms) {
    weighted <- terms * weights
    left <- terms - design_times(base, factor_solve(factor, design_cross(base, weighted)))
    information <- cpp_gram(left, weights)
    kept <- independent_columns(information, 1e-8 * colSums(weighted * terms))$kept
    if (length(kept) == 0) {
      return(list(p = 1))
    }
    moments <- left[, kept, drop = FALSE] * residuals
    totals <- colSums(moments)
    variances <- list(information[kept, kept, drop = FALSE], influence_variance(moments, cluster))
    statistics <- vapply(variances, function(variance) sum(totals * qr.coef(qr(variance), totals), na.rm = TRUE), 0)
    z <- abs(totals) / sqrt(pmax(diag(variances[[1]]), diag(variances[[2]])))
    named <- order(-z)[seq_len(max(1, sum(z > 2.5)))]
    list(
      p = stats::pchisq(min(statistics), length(kept), lower.tail = FALSE), worst = unique(colnames(terms)[kept][named])
    )
  }
}
