!> A high-order solver of the collection equation, for reference runs.
!>
!> The product of a collision, the merged drop, is shared among four bins with cubic Lagrange
!> weights in mass. That conserves the moments 0 to 3 of every collision, but two of the weights are
!> negative. So the sharing is done in two parts. The first is linear, between two bins, and is
!> positive. The second, the "sharpening", draws drops into a bin from both of its neighbours, and
!> is limited to what they hold.
!>
!> The weights depend only on the "gap", the difference between the two colliding bins' indices. All
!> rates come from the old state, so the sums can run along the kernel's diagonals, each of which
!> has one gap. Time is advanced by the third-order strong-stability-preserving Runge-Kutta method.
module warmrain_cubic_flux
  use warmrain_kinds, only: dp
  use warmrain_mass_grid, only: mass_grid_t, product_position
  use warmrain_status, only: fail, status_too_large, text
  implicit none
  private
  public :: init_cubic_flux, cubic_flux_advance

  !> The largest share of its drops that a bin loses in a step.
  real(dp), parameter :: max_bin_loss = 0.6_dp
  !> The same for the whole spectrum. It is divided by the number of bins per doubling.
  real(dp), parameter :: max_total_loss = 0.5_dp
  real(dp), parameter :: trace = 1.0e-30_dp    !< a bin with a smaller share of the water is emptied
  integer, parameter :: band = 4               !< diagonals summed in one pass
  real(dp), parameter :: max_steps = 1.0e6_dp  !< the most steps that one call's duration may need

  type, public :: cubic_flux_t
    real(dp), allocatable :: kernel(:, :)  !< (j, gap) for bins j and j - gap, halved at gap 0
    integer, allocatable :: shift(:)       !< by gap: the product lands above bin j + shift
    !> By gap: the share that goes to the upper of the two bins, and the sharpenings of the lower
    !> and of the upper one.
    real(dp), allocatable :: weight(:, :)
  end type cubic_flux_t

  !> The rates of each bin [m-3 s-1], with room for products beyond the top bin.
  type :: rates_t
    real(dp), allocatable :: loss(:)  !< per drop [s-1]
    real(dp), allocatable :: gain(:), sharpening(:), sums(:, :)
    real(dp), allocatable :: padded(:)  !< the spectrum, with empty bins at both ends
  end type rates_t

contains

  pure subroutine init_cubic_flux(cubic, grid, kernel)
    type(cubic_flux_t), intent(out) :: cubic
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: kernel(:, :)  !< [m3 s-1]
    real(dp) :: excess, upper, lower_stencil
    integer :: n, gap, j

    n = grid%bins
    allocate (cubic%kernel(n + band, 0:n + band), cubic%weight(3, 0:n + band), source=0.0_dp)
    allocate (cubic%shift(0:n - 1))
    associate (r => grid%ratio)
      do gap = 0, n - 1
        do j = gap + 1, n
          cubic%kernel(j, gap) = kernel(j, j - gap)*merge(0.5_dp, 1.0_dp, gap == 0)
        end do
        call product_position(grid, gap, cubic%shift(gap), excess)
        upper = excess/(r - 1)
        lower_stencil = (r**2 - 1 - excess)/(r**2 - 1/r)
        cubic%weight(:, gap) = upper*[1.0_dp, (1 - upper)*lower_stencil*r, &
                                      (1 - upper)*(1 - lower_stencil)/r]
      end do
    end associate
  end subroutine init_cubic_flux

  !> Advances one box through `duration`, in steps that it chooses and that shrink with the bin
  !> width. It returns after max_tries attempted steps. If time then remains, call it again.
  pure subroutine cubic_flux_advance(cubic, grid, duration, max_tries, remaining, limit, water, &
                                     tries, status, message)
    type(cubic_flux_t), intent(in) :: cubic
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: duration  !< [s]
    integer, intent(in) :: max_tries
    !> The time left, and the longest next step [s]. Set both to `duration` before the first call.
    real(dp), intent(inout) :: remaining, limit
    real(dp), intent(inout) :: water(grid%bins)  !< [kg m-3]
    integer, intent(out) :: tries
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    real(dp), parameter :: old_state_weight(3) = [0.0_dp, 0.75_dp, 1.0_dp/3]
    real(dp), allocatable :: number(:), stage(:), least_number(:)
    type(rates_t) :: rates
    real(dp) :: h, fastest
    integer :: n, s, top

    n = grid%bins
    tries = 0
    if (.not. any(water > 0)) then
      remaining = 0
      return
    end if
    allocate (rates%loss(n), rates%sums(n, 4), rates%gain(n + grid%per_doubling + 1), &
              rates%sharpening(0:n + grid%per_doubling + 1), stage(n))
    allocate (rates%padded(1 - band:n + band), source=0.0_dp)
    allocate (number, source=water/grid%mass)
    allocate (least_number, source=trace*sum(water)/grid%mass)
    steps: do while (remaining > 0 .and. tries < max_tries)
      tries = tries + 1
      stage(:) = number
      do s = 1, 3
        where (stage < least_number) stage = 0
        top = findloc(stage > 0, .true., dim=1, back=.true.)
        call find_rates(cubic, n, top, stage, rates)
        fastest = maxval(rates%loss(:top), stage(:top) > 0)
        if (s == 1) then
          h = step_length(grid, stage(:top), rates%loss(:top), fastest, min(limit, remaining), &
                          remaining)
          if (h*max_steps < duration .and. h < remaining) then
            call fail(status_too_large, "the run needs steps of "//trim(text(h))//" s, over a " &
                      //"million of them; shorten it or narrow the grid", status, message)
            return
          end if
        else if (fastest*h > 1) then  ! this stage would go negative
          limit = h/2
          cycle steps
        end if
        call euler_step(grid, min(top + grid%per_doubling + 2, n), h, rates, stage)
        stage(:) = stage + old_state_weight(s)*(number - stage)
      end do
      number(:) = stage
      remaining = remaining - h
      limit = 2*max(h, min(limit, duration))
    end do steps
    water = number*grid%mass
  end subroutine cubic_flux_advance

  !> The longest step, up to `limit`, that is accurate, leaves no bin negative, and divides the
  !> remaining time evenly [s].
  pure function step_length(grid, number, loss, fastest, limit, remaining) result(h)
    type(mass_grid_t), intent(in) :: grid
    real(dp), intent(in) :: number(:), loss(:), fastest, limit, remaining
    real(dp) :: h, steps_per_second, steps

    steps_per_second = max(fastest/max_bin_loss, &
                           sum(number*loss)/sum(number)*grid%per_doubling/max_total_loss, 1/limit)
    steps = aint(remaining*steps_per_second*(1 - 1.0e-12_dp)) + 1
    h = remaining/steps
  end function step_length

  pure subroutine find_rates(cubic, n, top, number, rates)
    type(cubic_flux_t), intent(in) :: cubic
    integer, intent(in) :: n, top  !< the number of bins, and the last one that holds drops
    real(dp), intent(in) :: number(n)
    type(rates_t), intent(inout) :: rates
    integer :: gap, shift, last

    rates%padded(1:n) = number
    call sum_collected(n, top, cubic%kernel, rates%padded, rates%loss)
    rates%gain(:) = 0
    rates%sharpening(:) = 0
    gap = 0
    do while (gap < top)
      shift = cubic%shift(gap)
      last = gap + count(cubic%shift(gap:top - 1) == shift) - 1
      call sum_collecting(n, top, gap, last, cubic%kernel, cubic%weight, rates%padded, rates%sums)
      associate (lower => rates%gain(1 + shift:top + shift), total => rates%sums(:top, 4), &
                 upper => rates%gain(2 + shift:top + shift + 1), up => rates%sums(:top, 1), &
                 below => rates%sharpening(1 + shift:top + shift), drops => number(:top), &
                 above => rates%sharpening(2 + shift:top + shift + 1))
        if (shift == 0) then  ! a collector that stays in its bin is not lost from it
          rates%loss(:top) = rates%loss(:top) + up
        else
          rates%loss(:top) = rates%loss(:top) + total
          lower = lower + drops*(total - up)
        end if
        upper = upper + drops*up
        below = below + drops*rates%sums(:top, 2)
        above = above + drops*rates%sums(:top, 3)
      end associate
      gap = last + 1
    end do
  end subroutine find_rates

  !> The rate at which each drop is collected by one as large or larger.
  pure subroutine sum_collected(n, top, kernel, number, loss)
    integer, intent(in) :: n, top
    real(dp), intent(in) :: kernel(n + band, 0:n + band), number(1 - band:n + band)
    real(dp), intent(out) :: loss(n)
    real(dp) :: rate
    integer :: first, gap, i

    loss = 0
    do first = 0, top - 1, band
      do i = 1, top - first
        rate = loss(i)
        !GCC$ unroll 4
        do gap = first, first + band - 1
          rate = rate + kernel(i + gap, gap)*number(i + gap)
        end do
        loss(i) = rate
      end do
    end do
  end subroutine sum_collected

  !> The rate at which each drop collects drops that are from `first` to `last` bins below it [s-1].
  !> Columns 1 to 3 of `sums` are multiplied by the three weights, and column 4 is the plain rate.
  pure subroutine sum_collecting(n, top, first, last, kernel, weight, number, sums)
    integer, intent(in) :: n, top, first, last
    real(dp), intent(in) :: kernel(n + band, 0:n + band), weight(3, 0:n + band)
    real(dp), intent(in) :: number(1 - band:n + band)
    real(dp), intent(out) :: sums(n, 4)
    real(dp) :: w(0:band - 1, 4), rate(0:band - 1)
    integer :: gap, j, b

    sums(:top, :) = 0
    do gap = first, last, band
      do b = 0, band - 1
        w(b, :) = merge([weight(:, gap + b), 1.0_dp], 0.0_dp, gap + b <= last)
      end do
      !GCC$ ivdep
      do j = gap + 1, top
        !GCC$ unroll 4
        do b = 0, band - 1
          rate(b) = kernel(j, gap + b)*number(j - gap - b)
        end do
        !GCC$ unroll 4
        do b = 1, 4
          sums(j, b) = sums(j, b) + ((rate(0)*w(0, b) + rate(1)*w(1, b)) &
                                     + (rate(2)*w(2, b) + rate(3)*w(3, b)))
        end do
      end do
    end do
  end subroutine sum_collecting

  !> One forward step of length h: the losses and the linear sharing, and then the sharpening.
  pure subroutine euler_step(grid, top, h, rates, number)
    type(mass_grid_t), intent(in) :: grid
    integer, intent(in) :: top  !< the last bin that the step can reach
    real(dp), intent(in) :: h
    type(rates_t), intent(inout) :: rates
    real(dp), intent(inout) :: number(grid%bins)
    real(dp) :: from_above, from_below, demand
    integer :: n, k, pass

    n = grid%bins
    number(:top) = number(:top)*(1 - h*rates%loss(:top)) + h*rates%gain(:top)
    do k = 1, size(rates%gain) - n  ! products beyond the top bin join it with their mass
      number(n) = number(n) + h*rates%gain(n + k)*grid%ratio**k
    end do
    from_above = 1/(1 + grid%ratio)
    from_below = 1 - from_above
    ! The losses and gains have been applied, so their arrays serve as work space.
    associate (wanted => rates%sharpening, affordable => rates%loss, drawn => rates%gain)
      wanted(:) = h*wanted
      wanted(1) = 0
      wanted(top:) = 0
      drawn(:) = 0
      ! What a bin draws in one pass is there for its neighbours in the next.
      do pass = 1, 3
        do k = 1, top
          demand = from_below*wanted(k + 1) + from_above*wanted(k - 1)
          affordable(k) = min(demand, number(k))/max(demand, tiny(demand))
        end do
        drawn(2:top - 1) = wanted(2:top - 1)*min(affordable(:top - 2), affordable(3:top))
        wanted(2:top - 1) = wanted(2:top - 1) - drawn(2:top - 1)
        number(:top - 1) = number(:top - 1) - from_below*drawn(2:top)
        number(2:top) = max(number(2:top) - from_above*drawn(:top - 1), 0.0_dp) + drawn(2:top)
        number(1) = max(number(1), 0.0_dp)
      end do
    end associate
  end subroutine euler_step
end module warmrain_cubic_flux
