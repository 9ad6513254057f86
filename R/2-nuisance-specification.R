# The test of a regression for missing squares, products and steps.
#
# Each candidate gets a score test, at a level that Bonferroni's rule shares among the three kinds and within each.

term_level <- 0.01
most_missing_terms <- 4
# A rough statistic picks this many of each kind for the test itself.
shortlist_size <- 25
# Larger designs are tested on evenly spaced rows.
most_tested_cells <- 5e6
# A category needs this share of the rows, and ten of them, to enter a product.
least_category_share <- 0.01
step_places <- c(0.05, 1:9 / 10, 0.95)

# The rows on which a model that stores so many `columns` is tested.
tested_rows <- function(n, columns) spread_rows(n, most_tested_cells %/% (columns + min(columns^2, 3 * shortlist_size)))

# The logarithms of the p-values of term_candidates(), allowing for their number. A model has its columns `z`, any
# `cluster`, and each row's `counts`, `gradient` and `information`.
term_log_p <- function(candidates, model) {
  statistics <- term_statistics(candidates$values, model)
  stats::pchisq(statistics, 1, lower.tail = FALSE, log.p = TRUE) + log(3 * candidates$rivals)
}

added_terms <- function(terms) paste(c(". ~ .", terms$term), collapse = " + ")

# The score statistic of each column, net of the model's own. It has the larger of the model's variance and the observed
# one, as either alone can be decided by a few rows.
term_statistics <- function(values, model) {
  own <- gram_factor(design_gram(model$z, model$information))
  left <- values - design_times(model$z, factor_solve(own, design_cross(model$z, values * model$information)))
  terms <- left * model$gradient
  expected <- colSums(left^2 * (model$counts * model$information))
  observed <- colSums((if (is.null(model$cluster)) terms else rowsum(terms, model$cluster))^2)
  is_new <- expected > 1e-8 * colSums(values^2 * (model$counts * model$information))
  ifelse(is_new, colSums(terms)^2 / pmax(expected, observed), 0)
}

# What terms are made of: each number, and the common levels of each factor. Each has its `values` in some `rows`, the
# `variable` that it comes from, and its `code`. If it `is_term`, that code can stand in a formula as it is.
term_factors <- function(study, rows) {
  written <- as.list(attr(study$terms, "variables"))[-1]
  names(written) <- names(attr(study$terms, "replay"))
  each <- Map(function(x, name) {
    code <- written[[name]]
    one <- function(values, code, is_term = TRUE) list(values = values, variable = name, code = code, is_term = is_term)
    if (is.matrix(x)) {
      return(lapply(seq_len(ncol(x)), function(j) one(x[rows, j], bquote(.(code)[, .(as.double(j))]))))
    }
    if (!is.factor(x)) {
      number <- plain_number(x[rows], code, attr(study$terms, "inputs"))
      return(list(one(number$values, number$code)))
    }
    if (nlevels(x) == 2) {
      return(list(one(as.double(x)[rows], code)))
    }
    is_common <- tabulate(x[rows], nlevels(x)) >= max(10, least_category_share * length(rows))
    common <- which(is_common & levels(x) != missing_level)
    lapply(common, function(k) {
      # The labels of a labelled column are not its values.
      is_labelled <- name %in% attr(study$terms, "labelled")
      one(as.double(as.integer(x)[rows] == k), if (is_labelled) code else call("==", code, levels(x)[k]), is_labelled)
    })
  }, study$covariates, names(study$covariates))
  Filter(function(factor) diff(range(factor$values)) > 0, do.call(c, unname(each)))
}

# The `values` and `code` of a number, in a form that can be squared. A date cannot, and the square of a number that is
# far from zero is lost in rounding. `units` are those of the formula's inputs.
plain_number <- function(values, code, units) {
  if (any(units[all.vars(code)] != "plain values", na.rm = TRUE)) code <- call("as.numeric", without_protection(code))
  spread <- stats::sd(values)
  if (spread > 0 && abs(mean(values)) > 1000 * spread) {
    centre <- round(mean(values), -floor(log10(spread)))
    return(list(values = values - centre, code = call("I", call("-", without_protection(code), centre))))
  }
  list(values = values, code = code)
}

# The shortlisted `values`, the `term` of each as a formula has it, and how many `rivals` of its kind there were.
term_candidates <- function(factors, model) {
  if (length(factors) == 0) {
    return(NULL)
  }
  x <- vapply(factors, function(factor) {
    centred <- factor$values - stats::weighted.mean(factor$values, model$information)
    centred / max(abs(centred))
  }, model$gradient)
  numbers <- which(!vapply(factors, function(factor) is_two_valued(factor$values), NA))
  variance <- pmax(cpp_gram(x^2, model$counts * model$information), cpp_gram(x^2, model$gradient^2))
  rough <- cpp_cross(x, x * model$gradient)^2 / variance
  variable <- vapply(factors, `[[`, "", "variable")
  pairs <- which(upper.tri(rough) & outer(variable, variable, "!="), arr.ind = TRUE)
  # After a square comes the cube, which is among the products.
  bases <- Filter(function(j) !is_call_to(without_protection(factors[[j]]$code), "^"), numbers)
  products <- lapply(list(cbind(bases, bases), pairs), function(pairs) {
    lapply(shortlist(rough[pairs]), function(k) {
      own <- unname(pairs[k, ])
      list(values = x[, own[1]] * x[, own[2]], term = product_term(factors[own]), rivals = nrow(pairs))
    })
  })
  all <- c(products[[1]], products[[2]], step_candidates(factors[numbers], x[, numbers, drop = FALSE], model))
  list(
    values = vapply(all, function(own) own$values / max(stats::sd(own$values), 1e-100), model$gradient),
    term = vapply(all, function(own) deparse1(own$term, backtick = TRUE), ""), rivals = vapply(all, `[[`, 0, "rivals")
  )
}

shortlist <- function(statistics) utils::head(order(-statistics), shortlist_size)

without_protection <- function(code) if (is_call_to(code, "I")) code[[2]] else code

product_term <- function(two) {
  codes <- lapply(two, `[[`, "code")
  if (identical(codes[[1]], codes[[2]])) {
    return(call("I", call("^", without_protection(codes[[1]]), 2)))
  }
  as_term <- function(factor) if (factor$is_term) factor$code else call("as.numeric", factor$code)
  call(":", as_term(two[[1]]), as_term(two[[2]]))
}

# For each number, the step that best adds to its own slope. `x` has the numbers, centred.
step_candidates <- function(factors, x, model) {
  best <- Map(function(factor, j) {
    digits <- 2 - floor(log10(stats::sd(factor$values)))
    cuts <- unique(round(stats::quantile(factor$values, step_places, names = FALSE, type = 1), digits))
    sums <- cbind(model$gradient, model$information, model$information * x[, j])
    sums <- group_sums(sums, findInterval(factor$values, cuts, left.open = TRUE) + 1L, length(cuts) + 1)
    below <- apply(sums, 2, cumsum)[seq_along(cuts), , drop = FALSE]
    variance <- below[, 2] * (1 - below[, 2] / sum(sums[, 2])) - below[, 3]^2 / sum(model$information * x[, j]^2)
    rough <- ifelse(variance > 1e-8 * sum(sums[, 2]), below[, 1]^2 / variance, 0)
    list(cut = cuts[which.max(rough)], rough = max(rough), tried = length(cuts))
  }, factors, seq_along(factors))
  lapply(shortlist(vapply(best, `[[`, 0, "rough")), function(j) {
    list(
      values = as.double(factors[[j]]$values > best[[j]]$cut), rivals = sum(vapply(best, `[[`, 0, "tried")),
      term = call("I", call(">", without_protection(factors[[j]]$code), best[[j]]$cut))
    )
  })
}
