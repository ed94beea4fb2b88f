!> Bott's flux methods: linear (1998) and exponential (2000). As in his papers, g is the water in a
!> bin [kg m-3], and x is the mass of its drops.
!>
!> Bott visits the pairs of bins (i, j >= i) row by row, and updates g in place. Pair (i, j) touches
!> only bin i and bins j to j + s + 1, where s is the number of bins per doubling. So row i + 1 can
!> run s + 2 bins behind row i, with the same result. The pairs that are then in hand at one time,
!> one from each row, are called a front. They are independent, so the processor can overlap them.
!> The innermost loop is over boxes, and is vectorised.
module warmrain_bott
  use warmrain_kinds, only: dp
  use warmrain_mass_grid, only: mass_grid_t, product_position
  use warmrain_vector_math, only: exp_and_mean_array, quick_log_array
  implicit none
  private
  public :: init_bott, bott_steps

  integer, parameter, public :: boxes_per_group = 32  !< boxes that are advanced together
  !> Less water than this is set to zero, because arithmetic on denormal numbers is slow [kg m-3].
  real(dp), parameter :: negligible = 1.0e-70_dp

  !> What is constant in the collisions of bins i and j. Their "product" is the merged drop.
  type :: pair_t
    integer :: i, j, k        !< the product lands between bins k and k + 1
    real(dp) :: rate          !< K/(x_i x_j), halved if i = j [m3 kg-2 s-1]
    real(dp) :: cap_i, cap_j  !< the most collisions that a kg of each bin can supply [kg-1]
    real(dp) :: x_i, x_j      !< mass that a collision takes from each; x_j is 0 if k = j [kg]
    real(dp) :: x_taken       !< their sum [kg]
    real(dp) :: x_product     !< the product's mass [kg]
    real(dp) :: courant       !< the product's position between bins k and k + 1, from 0 to 1
  end type pair_t

  type, public :: bott_t
    logical :: exponential
    type(pair_t), allocatable :: pair(:)  !< front by front, and within a front by decreasing j
    integer, allocatable :: front(:)      !< each front's first pair, then one past the last pair
  end type bott_t

contains

  pure subroutine init_bott(bott, grid, kernel, exponential, log_courant)
    type(bott_t), intent(out) :: bott
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: kernel(:, :)  !< [m3 s-1]
    logical, intent(in) :: exponential, log_courant
    integer :: n, lag, fronts, t, i, p

    n = grid%bins
    lag = grid%per_doubling + 2
    fronts = n + lag*(n - 1)
    bott%exponential = exponential
    allocate (bott%pair((n*(n + 1))/2), bott%front(fronts + 1))
    p = 0
    do t = 1, fronts
      bott%front(t) = p + 1
      do i = max(1, 1 + (t - n + lag - 1)/lag), (t + lag)/(lag + 1)
        p = p + 1
        bott%pair(p) = new_pair(grid, kernel, i, t - lag*(i - 1), log_courant)
      end do
    end do
    bott%front(fronts + 1) = p + 1
  end subroutine init_bott

  pure function new_pair(grid, kernel, i, j, log_courant) result(pair)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: kernel(:, :)
    integer, intent(in) :: i, j
    logical, intent(in) :: log_courant
    type(pair_t) :: pair
    real(dp) :: excess, share
    integer :: shift

    call product_position(grid, j - i, shift, excess)
    share = merge(0.5_dp, 1.0_dp, i == j)
    associate (x_i => grid%mass(i), x_j => grid%mass(j))
      pair = pair_t(i, j, min(j + shift, grid%bins), share*kernel(i, j)/(x_i*x_j), share/x_i, &
                    1/x_j, x_i, x_j, x_i + x_j, x_i + x_j, excess/(grid%ratio - 1))
    end associate
    if (log_courant) pair%courant = 2*atanh(excess/(2 + excess))/log(grid%ratio)
    if (pair%k == grid%bins) pair%courant = 0  ! the top bin keeps all that reaches it
    if (pair%k == j) then  ! the collector stays in its bin, and may collect many times
      pair%x_j = 0
      pair%x_taken = pair%x_i
      pair%cap_j = 1.0e200_dp
    end if
  end function new_pair

  pure subroutine bott_steps(bott, dt, steps, water)
    type(bott_t), intent(in) :: bott
    real(dp), intent(in) :: dt  !< [s]
    integer, intent(in) :: steps
    real(dp), intent(inout) :: water(:, :)  !< (bin, box) [kg m-3]
    real(dp), allocatable :: g(:, :), work(:, :), flux_work(:, :)
    integer :: bins, boxes, first, step

    bins = size(water, 1)
    do first = 1, size(water, 2), boxes_per_group
      boxes = min(boxes_per_group, size(water, 2) - first + 1)
      allocate (g(boxes, bins + 1), work(boxes*bins, 4), flux_work(boxes*bins, 4))
      g(:, :bins) = transpose(water(:, first:first + boxes - 1))
      g(:, bins + 1) = 0
      do step = 1, steps
        where (g < negligible) g = 0
        if (bott%exponential) then
          call exponential_sweep(bott, dt, boxes, bins, g, work, flux_work)
        else
          call linear_sweep(bott%pair, dt, boxes, bins, g)
        end if
      end do
      water(:, first:first + boxes - 1) = max(transpose(g(:, :bins)), 0.0_dp)
      deallocate (g, work, flux_work)
    end do
  end subroutine bott_steps

  !> The number of collisions in a step [m-3], limited to what the two bins can supply. This routine
  !> and the next two are kept small enough for the compiler to inline.
  pure function collisions(q, dt, g_i, g_j) result(number)
    type(pair_t), intent(in) :: q
    real(dp), intent(in) :: dt, g_i, g_j
    real(dp) :: number

    number = max(min(g_i*min((q%rate*dt)*g_j, q%cap_i), g_j*q%cap_j), negligible) - negligible
  end function collisions

  elemental subroutine withdraw(water, amount)
    real(dp), intent(inout) :: water
    real(dp), intent(in) :: amount

    water = max(water - amount, 0.0_dp)
  end subroutine withdraw

  !> Puts the products in bin k, except for the flux, which goes on to bin k + 1.
  elemental subroutine deposit(with_products, flux, here, above)
    real(dp), intent(in) :: with_products  !< the water of bin k and all the products [kg m-3]
    real(dp), intent(in) :: flux           !< [kg m-3]
    real(dp), intent(out) :: here          !< the water of bin k [kg m-3]
    real(dp), intent(inout) :: above       !< the water of bin k + 1 [kg m-3]

    here = with_products - min(flux, with_products)
    above = above + min(flux, with_products)
  end subroutine deposit

  !> The share of the products that goes on to the next bin, for the Courant number c (Bott 1998).
  elemental function linear_share(c, here, above) result(share)
    real(dp), intent(in) :: c, here, above
    real(dp) :: share

    share = min(c + (0.5_dp*c*(1 - c))*((above - here)/max(here, negligible)), 1.0_dp)
  end function linear_share

  pure subroutine linear_sweep(pair, dt, boxes, bins, g)
    type(pair_t), intent(in), contiguous :: pair(:)
    real(dp), intent(in) :: dt
    integer, intent(in) :: boxes, bins
    real(dp), intent(inout) :: g(boxes, bins + 1)
    type(pair_t) :: q
    real(dp) :: number, here, flux
    integer :: p, b

    if (boxes == 1) then  ! a copy of the loop below, without the cost of starting a vector loop
      do p = 1, size(pair)
        q = pair(p)
        number = collisions(q, dt, g(1, q%i), g(1, q%j))
        call withdraw(g(1, q%i), number*q%x_i)
        call withdraw(g(1, q%j), number*q%x_j)
        here = g(1, q%k) + number*q%x_taken
        flux = (number*q%x_product)*linear_share(q%courant, here, g(1, q%k + 1))
        call deposit(here, flux, g(1, q%k), g(1, q%k + 1))
      end do
      return
    end if
    do p = 1, size(pair)
      q = pair(p)
      !GCC$ ivdep
      do b = 1, boxes
        number = collisions(q, dt, g(b, q%i), g(b, q%j))
        call withdraw(g(b, q%i), number*q%x_i)
        call withdraw(g(b, q%j), number*q%x_j)
        here = g(b, q%k) + number*q%x_taken
        flux = (number*q%x_product)*linear_share(q%courant, here, g(b, q%k + 1))
        call deposit(here, flux, g(b, q%k), g(b, q%k + 1))
      end do
    end do
  end subroutine linear_sweep

  !> Works front by front, so that the logarithms and exponentials of a front come in one array.
  pure subroutine exponential_sweep(bott, dt, boxes, bins, g, work, flux_work)
    type(bott_t), intent(in) :: bott
    real(dp), intent(in) :: dt
    integer, intent(in) :: boxes, bins
    real(dp), intent(inout) :: g(boxes, bins + 1), work(boxes*bins, 4), flux_work(boxes*bins, 4)
    integer, parameter :: flux = 1, here = 2, above = 3, courant = 4
    type(pair_t) :: q
    real(dp) :: number
    integer :: t, p, b, n

    do t = 1, size(bott%front) - 1
      n = 0
      do p = bott%front(t), bott%front(t + 1) - 1
        q = bott%pair(p)
        !GCC$ ivdep
        do b = 1, boxes
          number = collisions(q, dt, g(b, q%i), g(b, q%j))
          call withdraw(g(b, q%i), number*q%x_i)
          call withdraw(g(b, q%j), number*q%x_j)
          work(n + b, flux) = number*q%x_product
          work(n + b, here) = g(b, q%k) + number*q%x_taken
          work(n + b, above) = g(b, q%k + 1)
          work(n + b, courant) = q%courant
        end do
        n = n + boxes
      end do
      call exponential_flux(n, work(:, here), work(:, above), work(:, courant), work(:, flux), &
                            flux_work)
      n = 0
      do p = bott%front(t), bott%front(t + 1) - 1
        q%k = bott%pair(p)%k
        !GCC$ ivdep
        do b = 1, boxes
          call deposit(work(n + b, here), work(n + b, flux), g(b, q%k), g(b, q%k + 1))
        end do
        n = n + boxes
      end do
    end do
  end subroutine exponential_sweep

  !> Multiplies the products' water by the share that goes on to the next bin (Bott 2000). With a =
  !> ln(above/here) and the Courant number c, the share is (exp(a/2) - exp(a (1/2 - c)))/a. It is
  !> computed as c exp(a/2) times the mean of exp over [0, -a c], which loses no digits for small a
  !> or c.
  pure subroutine exponential_flux(n, here, above, courant, flux, work)
    integer, intent(in) :: n
    real(dp), intent(in) :: here(n), above(n), courant(n)
    real(dp), intent(inout) :: flux(n)  !< on entry, the products' water
    real(dp), intent(out) :: work(n, 4)
    integer, parameter :: ratio = 1, minus_ac = 2, unused_exp = 3, mean_exp = 4  ! columns of work
    real(dp), parameter :: max_ratio = 1.0e30_dp

    work(:, ratio) = min(max(above/max(here, negligible), 1/max_ratio), max_ratio)
    call quick_log_array(n, work(:, ratio), work(:, minus_ac))
    work(:, minus_ac) = -work(:, minus_ac)*courant
    call exp_and_mean_array(n, work(:, minus_ac), work(:, unused_exp), work(:, mean_exp))
    flux = flux*min(courant*sqrt(work(:, ratio))*work(:, mean_exp), 1.0_dp)
  end subroutine exponential_flux
end module warmrain_bott
