!> Bott's flux methods: linear (1998) and exponential (2000).
!>
!> Bott sweeps the pairs (i, j >= i) row by row, in place. Pair (i, j) touches bin i and bins j to
!> j + s + 1, where s is the bins per doubling, so row i + 1 may run s + 2 bins behind row i with
!> the same result. The pairs of such a front are independent, as are the boxes, and together they
!> fill the vectors.
module warmrain_bott
  use warmrain_kinds, only: dp, wp
  use warmrain_mass_grid, only: mass_grid_t, product_position
  use warmrain_vector_math, only: exp_and_mean_array, quick_log_array
  implicit none
  private
  public :: init_bott, bott_steps

  integer, parameter :: group = 32             !< boxes swept together
  real(dp), parameter :: nothing = 1.0e-70_dp  !< less water is dropped: denormals are slow [kg m-3]

  type :: pair_t
    integer :: i, j, k       !< the product lands between bins k and k + 1
    real(dp) :: rate         !< K/(x_i x_j), halved if i = j [m3 kg-2 s-1]
    real(dp) :: cap_i, cap_j  !< most collisions per unit water in each bin [kg-1]
    real(dp) :: x_i, x_j     !< mass that a collision takes from each; x_j is 0 if k = j [kg]
    real(dp) :: x_product    !< [kg]
    real(dp) :: courant
  end type pair_t

  type, public :: bott_t
    logical :: exponential
    type(pair_t), allocatable :: pair(:)  !< front by front, each by falling j
    integer, allocatable :: front(:)      !< where each front starts, and one past the last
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
                    1/x_j, x_i, x_j, x_i + x_j, excess/(grid%ratio - 1))
    end associate
    if (log_courant) pair%courant = 2*atanh(excess/(2 + excess))/log(grid%ratio)
    if (pair%k == grid%bins) pair%courant = 0  ! the top bin keeps all that reaches it
    if (pair%k == j) then  ! the collector stays in its bin, and may collect many times
      pair%x_j = 0
      pair%cap_j = 1.0e200_dp
    end if
  end function new_pair

  pure subroutine bott_steps(bott, dt, steps, water)
    type(bott_t), intent(in) :: bott
    real(dp), intent(in) :: dt  !< [s]
    integer, intent(in) :: steps
    real(dp), intent(inout) :: water(:, :)  !< (bin, box) [kg m-3]
    real(dp), allocatable :: g(:, :), work(:, :)
    real(wp), allocatable :: share(:, :)
    integer :: bins, boxes, first, step

    bins = size(water, 1)
    do first = 1, size(water, 2), group
      boxes = min(group, size(water, 2) - first + 1)
      allocate (g(boxes, bins + 1), work(boxes*bins, 4), share(boxes*bins, 4))
      g(:, :bins) = transpose(water(:, first:first + boxes - 1))
      g(:, bins + 1) = 0
      do step = 1, steps
        where (g < nothing) g = 0
        call sweep(bott, dt, boxes, bins, g, work, share)
      end do
      water(:, first:first + boxes - 1) = max(transpose(g(:, :bins)), 0.0_dp)
      deallocate (g, work, share)
    end do
  end subroutine bott_steps

  pure subroutine sweep(bott, dt, boxes, bins, g, work, share)
    type(bott_t), intent(in) :: bott
    real(dp), intent(in) :: dt
    integer, intent(in) :: boxes, bins
    real(dp), intent(inout) :: g(boxes, bins + 1), work(boxes*bins, 4)
    real(wp), intent(inout) :: share(boxes*bins, 4)
    integer :: t, first, pairs

    do t = 1, size(bott%front) - 1
      first = bott%front(t)
      pairs = bott%front(t + 1) - first
      if (pairs == 0) cycle
      call collide(pairs, bott%pair(first:), dt, boxes, bins, g, work(:, 1), work(:, 2), &
                   work(:, 3), work(:, 4))
      if (bott%exponential) then
        call exponential_flux(pairs*boxes, work(:, 2), work(:, 3), work(:, 4), work(:, 1), share)
      else
        call linear_flux(pairs*boxes, work(:, 2), work(:, 3), work(:, 4), work(:, 1))
      end if
      call move_flux(pairs, bott%pair(first:), boxes, bins, work(:, 1), work(:, 2), work(:, 3), g)
    end do
  end subroutine sweep

  !> Takes the colliding drops from their bins, and notes what each flux depends on.
  pure subroutine collide(pairs, pair, dt, boxes, bins, g, products, here, above, courant)
    integer, intent(in) :: pairs, boxes, bins
    type(pair_t), intent(in) :: pair(pairs)
    real(dp), intent(in) :: dt
    real(dp), intent(inout) :: g(boxes, bins + 1)
    real(dp), intent(out) :: products(boxes, pairs)  !< water in the drops that form
    real(dp), intent(out) :: here(boxes, pairs)      !< water in bin k, with them
    real(dp), intent(out) :: above(boxes, pairs)     !< water in bin k + 1
    real(dp), intent(out) :: courant(boxes, pairs)
    real(dp) :: collisions, rate, g_i, g_j
    integer :: p, b

    do p = 1, pairs
      associate (q => pair(p))
        rate = q%rate*dt
        !GCC$ ivdep
        do b = 1, boxes
          g_i = g(b, q%i)
          g_j = g(b, q%j)
          collisions = min(g_i*min(rate*g_j, q%cap_i), g_j*q%cap_j)
          collisions = collisions*(0.5_dp + sign(0.5_dp, collisions - nothing))
          g(b, q%i) = max(g_i - collisions*q%x_i, 0.0_dp)
          g(b, q%j) = max(g(b, q%j) - collisions*q%x_j, 0.0_dp)
          products(b, p) = collisions*q%x_product
          here(b, p) = g(b, q%k) + collisions*(q%x_i + q%x_j)
          above(b, p) = g(b, q%k + 1)
          courant(b, p) = q%courant
        end do
      end associate
    end do
  end subroutine collide

  pure subroutine linear_flux(n, here, above, courant, flux)
    integer, intent(in) :: n
    real(dp), intent(in) :: here(n), above(n), courant(n)
    real(dp), intent(inout) :: flux(n)  !< on entry, the products' water
    real(dp) :: c
    integer :: i

    do i = 1, n
      c = courant(i)
      flux(i) = flux(i)*min(c + c*(1 - c)*(above(i) - here(i))/(2*max(here(i), nothing)), 1.0_dp)
    end do
  end subroutine linear_flux

  !> The share (exp(a/2) - exp(a (1/2 - c)))/a, written as c exp(a/2) times the mean of exp over
  !> [0, -a c], which has no cancellation for small a or c.
  pure subroutine exponential_flux(n, here, above, courant, flux, work)
    integer, intent(in) :: n
    real(dp), intent(in) :: here(n), above(n), courant(n)
    real(dp), intent(inout) :: flux(n)  !< on entry, the products' water
    real(wp), intent(out) :: work(n, 4)
    real(dp), parameter :: steepest = 1.0e30_dp

    work(:, 1) = real(min(max(above/max(here, nothing), 1/steepest), steepest), wp)
    call quick_log_array(n, work(:, 1), work(:, 2))
    work(:, 2) = -work(:, 2)*real(courant, wp)
    call exp_and_mean_array(n, work(:, 2), work(:, 3), work(:, 4))
    flux = flux*min(courant*sqrt(work(:, 1))*work(:, 4), 1.0_dp)
  end subroutine exponential_flux

  pure subroutine move_flux(pairs, pair, boxes, bins, flux, here, above, g)
    integer, intent(in) :: pairs, boxes, bins
    type(pair_t), intent(in) :: pair(pairs)
    real(dp), intent(in) :: flux(boxes, pairs), here(boxes, pairs), above(boxes, pairs)
    real(dp), intent(inout) :: g(boxes, bins + 1)
    real(dp) :: moved
    integer :: p, b, k

    do p = 1, pairs
      k = pair(p)%k
      !GCC$ ivdep
      do b = 1, boxes
        moved = min(flux(b, p), here(b, p))
        g(b, k) = here(b, p) - moved
        g(b, k + 1) = above(b, p) + moved
      end do
    end do
  end subroutine move_flux
end module warmrain_bott
