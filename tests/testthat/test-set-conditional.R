schooling <- function(n = 2000, curve = 0) {
  withr::with_seed(1, {
    x <- sample(0:5, n, replace = TRUE)
    low <- floor(1 + x / 2 + curve * x^2 + rnorm(n))
    data.frame(x, low, high = low + 1, u = runif(n))
  })
}

# The extremes over all the points at which as many rows as coordinates are at a limit.
vertex_support <- function(slabs, direction) {
  rows <- rbind(slabs$normals, -slabs$normals)
  limits <- c(slabs$upper, -slabs$lower)
  max(-Inf, apply(utils::combn(nrow(rows), ncol(rows)), 2, function(held) {
    point <- tryCatch(solve(rows[held, , drop = FALSE], limits[held]), error = function(e) NULL)
    if (!is.null(point) && all(rows %*% point <= limits + 1e-9)) sum(direction * point) else -Inf
  }))
}

test_that("the simplex method finds the best vertex, or that there is none", {
  withr::local_seed(1)
  found <- replicate(90, {
    k <- sample(3, 1)
    # Whole numbers make ties.
    normals <- rbind(diag(k), matrix(sample(-2:2, 3 * k, replace = TRUE), 3))
    lower <- sample(-3:1, k + 3, replace = TRUE)
    slabs <- list(normals = normals, lower = lower, upper = lower + sample(0:6, k + 3, replace = TRUE))
    direction <- c(1, sample(-1:1, k - 1, replace = TRUE))
    point <- slab_vertex(slabs, direction)
    c(if (is.null(point)) -Inf else sum(direction * point), vertex_support(slabs, direction))
  })
  expect_equal(found[1, ], found[2, ])
  expect_true(all(table(is.finite(found[1, ])) > 10))
})

test_that("the set is that of the cells' mean ends, and lies within the best linear predictor's", {
  data <- schooling()
  fit <- interval_lm(cbind(low, high) ~ x, data, conditional = ~x)
  slabs <- with(aggregate(cbind(low, high) ~ x, data, mean), list(normals = cbind(1, x), lower = low, upper = high))
  around <- even_directions(2, 8)
  expect_equal(c(support(set_mean(fit), around)), apply(around, 1, vertex_support, slabs = slabs))
  expect_true(all(support(set_mean(fit), around) < support(set_mean(update(fit, conditional = NULL)), around)))

  margins <- with(data, qt(1 - 0.05 / 12, table(x) - 1) * tapply(low, x, sd) / sqrt(table(x)))
  wide <- list(normals = slabs$normals, lower = slabs$lower - margins, upper = slabs$upper + margins)
  expect_equal(confint(fit, newdata = data.frame(x = 2))[, 2], vertex_support(wide, c(1, 2)))
  expect_equal(set_test(fit, confint(fit)[2, 2], transform = 2)$p.value, 0.05, tolerance = 1e-5)
  expect_identical(set_test(fit, c(1, 0.5))$p.value, 1)
  expect_equal(set_test(fit, slab_vertex(wide, c(1, 2)))$p.value, 0.05)
  expect_near(bounds(set_region(fit)), confint(fit), 0.02)
  expect_output(print(summary(fit)), "Cells: +6.*Bonferroni.*Linearity")
  withr::local_pdf(NULL)
  expect_silent(plot(fit))
})

test_that("exact outcomes give the closest line, and a curve is rejected", {
  fit <- interval_lm(cbind(low, low) ~ x, schooling(), conditional = ~x)
  expect_near(bounds(fit), cbind(c(0.5, 0.5), c(0.5, 0.5)), 0.08)
  expect_output(print(summary(fit)), "misses a cell by")
  expect_error(update(fit, data = schooling(curve = 0.3)), "not linear", class = "semicausal_identification")
})

test_that("cells that cannot bound the coefficients are explained", {
  fit <- function(formula, ...) interval_lm(formula, schooling(), ...)
  expect_error(fit(cbind(low, high) ~ x + u, conditional = ~x), "too little", class = "semicausal_identification")
  expect_error(fit(cbind(low, high) ~ u, conditional = ~u), "Group its values")
  expect_error(fit(cbind(low, high) ~ x, conditional = TRUE), "one-sided formula")
  expect_error(fit(cbind(low, high) ~ x, conditional = ~x, method = "wald"), "does not apply")
  expect_message(fit(cbind(low, high) ~ x, conditional = ~ x + I(u < 0.005)), "Left out [0-9] cells")
  grouped <- fit(cbind(low, high) ~ x + u, conditional = ~ x + cut(u, 3))
  expect_true(all(confint(grouped)[, 1] < c(1, 0.5, 0) & c(1, 0.5, 0) < confint(grouped)[, 2]))
  expect_error(set_test(grouped, set_mean(grouped)), "only containment")
})
