around <- even_directions(2, 12)

test_that("support functions are the largest p'x over the set", {
  edge <- even_directions(2, 20000)
  largest <- function(points) rbind(apply(points %*% t(around), 2, max))
  rotation <- rbind(c(cos(0.5), sin(0.5)), c(-sin(0.5), cos(0.5)))
  ellipse <- largest(sweep(edge %*% (c(2, 0.5) * rotation), 2, c(1, -1), "+"))
  expect_near(support(set_ellipse(c(1, -1), c(2, 0.5), 0.5), around), ellipse, 1e-6)
  expect_near(support(set_ellipse(c(1, -1), shape = crossprod(c(2, 0.5) * rotation)), around), ellipse, 1e-6)
  expect_near(
    support(set_ball(list(diag(2)), list(c(1, 0.2))), around),
    largest(rbind(t(t(edge) + 1:0), t(t(edge) / 5 + 0:1))), 1e-6
  )
  corners <- as.matrix(expand.grid(c(-1, 2), c(3, 4)))
  expect_equal(support(set_interval(rbind(c(-1, 3)), rbind(c(2, 4))), around), largest(corners))
  expect_equal(support(set_polytope(corners), around), largest(corners))
  expect_equal(support(set_interval(1:2, c(3, 5)), c(-1, 2)), rbind(c(-1, 6), c(-2, 10)))
  expect_equal(c(support(set_ellipse(c(0, 0, 1), 1:3), diag(3))), c(1, 2, 4))
})

test_that("samples can be joined, subset and averaged", {
  sets <- c(random_balls(5), set_polytope(list(diag(2), -diag(2))))
  values <- support(sets, around)
  expect_length(sets, 7)
  expect_equal(support(c(sets[7], sets[2:1]), around), values[c(7, 2, 1), ])
  expect_equal(c(support(set_mean(sets), 3 * around)), 3 * colMeans(values))
  given <- set_support(values, 2 * pi * (0:11) / 12)
  expect_equal(support(given, 2 * around[3:2, ]), 2 * values[, 3:2])
  expect_error(support(given, c(1, 0.123)), "known only in the directions")
  expect_equal(bounds(set_interval(1:2, c(3, 5))), cbind(lower = 1.5, upper = 4))
  expect_output(print(sets), "7 sets of dimension 2")
})

test_that("bad sets are explained", {
  expect_error(set_interval(c(1, 5, 7), c(2, 4, 6)), "reversed: `lower` is above `upper` in 2 rows \\(2, 3\\)")
  expect_error(set_interval(c(1, NA), 2:3), "`lower` is missing or infinite in 1 place \\(2\\)")
  expect_error(set_interval(1, Inf), "`upper` is missing or infinite")
  expect_error(set_interval(1:2, 3), "same shape")
  expect_error(set_polytope(list(diag(2), diag(3))), "dimensions 2, 3")
  expect_error(c(set_interval(0, 1), set_ball(c(0, 0), 1)), "dimensions 1, 2")
  expect_error(set_ball(c(0, 0), -1), "must not be negative")
  expect_error(set_ellipse(c(0, 0), shape = rbind(1:2, 2:1)), "positive semidefinite")
  expect_error(support(random_balls(), c(1, 0, 0)), "directions have the dimension 3")
})

test_that("polygons are cut from half-planes, and plots draw", {
  square <- support_polygon(even_directions(2, 8), c(1, 9, 2, 9, 0, 9, 0, 9))
  expect_near(apply(square, 2, range), cbind(0:1, c(0, 2)), 1e-6)
  withr::local_pdf(NULL)
  expect_silent(list(plot(random_balls()), plot(set_polytope(diag(2))), plot(set_region(random_balls(), draws = 99))))
  expect_error(plot(set_interval(0, 1)), "dimension 2")
})

test_that("brackets are closed on the left, and an open one needs a cap", {
  edges <- c(0, 10, 20, Inf)
  expected <- cbind(low = c(0, 10, NA, 20), high = c(10, 20, NA, 99))
  expect_identical(bracket_bounds(c(9.9, 10, NA, 99), edges, cap = 99), expected)
  expect_identical(bracket_bounds(c(1, 2, NA, 3), edges, cap = 99, codes = TRUE), expected)
  expect_identical(bracket_bounds(cut(c(5, 15, NA, 50), edges), edges, cap = 99), expected)
  expect_error(bracket_bounds(5, edges), "Give a `cap`")
  expect_error(bracket_bounds(c(5, 120), edges, cap = 99), "1 value in no bracket \\(120\\)")
  expect_error(bracket_bounds(5, rev(edges)), "increasing")
})

test_that("the order of brackets is read with the signs and exponents of their labels", {
  for (edges in list(c(-10, -5, 0, 5), c(0, 100, 1000, 10000))) {
    expect_identical(bracket_bounds(cut(edges[-1], edges), edges), cbind(low = edges[-4], high = edges[-1]))
  }
  expect_error(bracket_bounds(factor(c("(-20,-10]", "(-10,0]")), c(-20, -10, 0)), "alphabetical")
  expect_error(bracket_bounds(factor(c("from-5", "from-10")), c(5, 10, 20)), "alphabetical")
})
