level_designs <- function(formula, data = level_study()) {
  study <- read_study(formula, data, NULL, na.omit, NULL, supports = check_support("effect_weight", NULL))
  lapply(c(sparse = TRUE, dense = FALSE), function(sparse) {
    cbind(one = 1, with_dense_levels(4, design_matrix(study$terms, study$covariates, sparse = sparse)))
  })
}

test_that("a sparse design has the rows, columns, products and order of its matrix", {
  both <- level_designs(y ~ t | cell + x + other + g + x:g)
  z <- both$sparse
  expect_true(is_sparse(z))
  expect_equal(as.matrix(z), both$dense)
  expect_equal(as.matrix(z[c(5, 2, 2), c(20, 3, 13, 1)]), both$dense[c(5, 2, 2), c(20, 3, 13, 1)])
  expect_equal(z[1:3, "x"], both$dense[1:3, "x"])
  expect_equal(as.matrix(cbind(z[, -1], NULL, a = 2, z)), cbind(both$dense[, -1], a = 2, both$dense))
  by <- matrix(sin(seq_len(2 * ncol(z))), ncol(z))
  weights <- 2 + cos(seq_len(nrow(z)))
  gram <- unname(crossprod(both$dense, both$dense * weights))
  expect_equal(design_times(scale_rows(z, weights), by), weights * both$dense %*% by)
  expect_equal(c(design_cross(z, weights)), c(crossprod(both$dense, weights)))
  expect_equal(gram_times(design_gram(z, weights), by), gram %*% by)
  expect_equal(gram_solve(design_gram(z, weights), by), solve(gram, by))
  expect_identical(do.call(order, column_keys(z)), do.call(order, column_keys(both$dense)))
})

test_that("the same columns are collinear, whatever the order of the formula and whichever levels are absent", {
  data <- level_study()
  formulas <- c(y ~ t | size + cell + x, y ~ t | cell + size, y ~ t | area + size + cell + other, y ~ t | cell + area)
  for (formula in formulas) {
    both <- level_designs(formula, data)
    for (absent in list(0, 1, c(1, 5, 12))) {
      weights <- data$w * !data$cell %in% absent
      expect_equal(least_squares(both$sparse, data$y, weights), least_squares(both$dense, data$y, weights))
    }
  }
})

test_that("the learners that read a design give the same by either route, and a custom one gets a matrix", {
  data <- level_study()
  data$x[1:5] <- NA
  learnt <- function(learner) {
    fit <- effect_aipw(y ~ t | x + size + cell + other, data, learner = learner, repeats = 1, seed = 1)
    list(coef(fit), vcov(fit), predict(fit, data[1:9, ]))
  }
  expect_routes_agree(function() learnt(learn_glm(penalty = "none")))
  expect_routes_agree(function() {
    learnt(learn_custom(function(x, y, newx) rep(mean(y), nrow(newx) * is.matrix(x) * is.matrix(newx))))
  })
  skip_if_not_installed("glmnet")
  expect_routes_agree(function() learnt(learn_glm(penalty = "lasso")), 1e-3)
})

test_that("a fit with dense indicators is read as it was made", {
  data <- level_study()
  read <- function(most) {
    fits <- with_dense_levels(Inf, list(
      effect_weight(y ~ t | x + z + cell, data, inference = "asymptotic", check = FALSE),
      effect_aipw(y ~ t | x + cell, data, learner = learn_glm(penalty = "none"), repeats = 1, seed = 1),
      effect_policy(y ~ t | x + cell | x + cell + z, data, policy_expand(0.1), repeats = 1, seed = 1)
    ))
    with_dense_levels(most, list(
      vcov(arm_means(fits[[1]], by = ~g)), predict(fits[[2]], data[1:3, ]), mte(fits[[3]], 0.5, data[1, ])
    ))
  }
  expect_equal(suppressWarnings(read(4)), suppressWarnings(read(Inf)))
})

test_that("thousands of levels fit where the design is sparse, and are refused elsewhere", {
  data <- level_study(2100, 8400)
  data$t <- as.integer(ave(data$t, data$cell, FUN = seq_along) > 2)
  fit <- suppressWarnings(effect_weight(y ~ t | x + cell, data, inference = "asymptotic", check = FALSE))
  expect_named(fit$score_coefficients, c("(Intercept)", "x", paste0("cell", 2:2100)))
  expect_lt(max(abs(rowsum(data$t - propensity(fit), data$cell))), 1e-8)
  expect_error(effect_match(y ~ t | x + cell, data, distance = "mahalanobis"), "2100 levels",
    class = "semicausal_too_large"
  )
  expect_error(effect_policy(y ~ t | cell | cell + z, data, policy_expand(0.1), method = "paper"), "2100 levels",
    class = "semicausal_too_large"
  )
})
