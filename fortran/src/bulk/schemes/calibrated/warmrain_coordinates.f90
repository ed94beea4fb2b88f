!> Where a block's cells lie in the domain of a calibration's functions.
!>
!> Three coordinates run from -1 to 1 across that domain, and are clamped there:
!>
!>     u  from ln(xt), a mass in the tail of the droplets' spectrum
!>     v  from the rain fraction
!>     w  from ln(xr)
!>
!> With six moments, xt is the mass of equal droplets that would have the cell's tail. With four it
!> is xc (nu + nu_offset)/(nu + 1), which is nearly the same for a gamma distribution.
module warmrain_coordinates
  use warmrain_calibration, only: calibration_t
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: sizes_t
  use warmrain_constants, only: drop_mass, threshold_mass
  use warmrain_host_terms, only: dissipation, nu
  use warmrain_kinds, only: dp, sp
  use warmrain_moments, only: basic_moments
  use warmrain_network, only: direct_count, input_count, max_width
  use warmrain_vector_math, only: quick_log_array
  implicit none
  private
  public :: init_axes, find_network_inputs, show_rain, nu_factor, dissipation_coordinate

  !> Below this rain fraction, the raindrops' size counts less and less. So little rain is often a
  !> rounding residue, whose mean mass means nothing.
  real(sp), parameter, public :: min_sized_rain = 1.0e-7_sp
  !> The most that the networks see of ln(xt/xc), and of ln(xz/xr).
  real(sp), parameter :: widest_cloud = 5, widest_rain = 9

  !> The positions of the networks' inputs. The first is u, and the widths are those two logarithms.
  !> Those of the cloud fade to 0 as it gives way to rain, and those of the rain as that vanishes.
  integer, parameter :: droplet_size = 1, rain_share = 2, raindrop_size = 3, cloud_width = 4, &
                        rain_width = 5, turbulence = 6

  type, public :: axes_t
    real(sp) :: centre(3), per_half_width(3)  !< of the domain, in the logarithms behind u, v and w
    real(sp) :: trace_rain, trace_cloud
    real(sp) :: nu(2), nu_offset, max_dissipation
    real(sp) :: nu_factor, turbulence  !< at the scheme's own nu and dissipation rate
    logical :: has_third_moments
    integer :: inputs  !< how many of the networks' inputs are in use
  end type axes_t

  type, public :: coordinates_t
    real(sp), dimension(lanes) :: u, v, w
    real(sp) :: beyond(lanes)  !< how far ln(xt) lies outside the domain
    real(sp) :: log_density_ratio(lanes)  !< ln(calibration's density/density), if followed
    !> For the networks: their inputs, and what their outputs are sums of.
    real(sp) :: input(lanes, input_count), terms(lanes, direct_count + max_width)
    !> For the polynomials: each cell's nu, and its place from -1 to 1 across the ranges of nu and
    !> of dissipation. They are set only if the host gives that term.
    real(sp), dimension(lanes) :: nu, across_nu, across_dissipation
    integer :: nu_index, dissipation_index  !< 1 if it does, and else 0
  end type coordinates_t

contains

  pure subroutine init_axes(axes, calibration, scheme_nu, scheme_dissipation)
    type(axes_t), intent(out) :: axes
    type(calibration_t), intent(in) :: calibration
    real(dp), intent(in) :: scheme_nu, scheme_dissipation
    real(dp) :: low(3), high(3)

    associate (domain => calibration%domain)
      low = log([drop_mass(domain%droplet_radius(1)), domain%trace_rain, &
                 drop_mass(domain%rain_radius(1))])
      high = log([drop_mass(domain%droplet_radius(2)), 1 + domain%trace_rain, &
                  drop_mass(domain%rain_radius(2))])
      if (allocated(calibration%network)) then
        low(2) = low(2) - log(1 + domain%trace_cloud)
        high(2) = high(2) - log(domain%trace_cloud)
      end if
      axes%trace_rain = real(domain%trace_rain, sp)
      axes%trace_cloud = real(domain%trace_cloud, sp)
      axes%nu_offset = real(domain%nu_offset, sp)
    end associate
    axes%centre = real((low + high)/2, sp)
    axes%per_half_width = real(2/(high - low), sp)
    axes%nu = real(calibration%nu, sp)
    axes%max_dissipation = real(calibration%max_dissipation, sp)
    axes%nu_factor = nu_factor(real(scheme_nu, sp), axes%nu_offset)
    axes%turbulence = dissipation_coordinate(real(scheme_dissipation, sp), axes%max_dissipation)
    axes%has_third_moments = calibration%moments > basic_moments
    axes%inputs = cloud_width
    if (axes%has_third_moments .or. axes%max_dissipation > 0) axes%inputs = input_count
  end subroutine init_axes

  !> Only the host's terms and only_rain are read from `cells`, and the third moments if any.
  pure subroutine find_network_inputs(axes, n, sizes, cells, point)
    type(axes_t), intent(in) :: axes
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(inout) :: point
    real(sp) :: ratio(lanes)

    call quick_log_array(n, sizes%xr, point%w)
    point%w(:n) = min(max((point%w(:n) - axes%centre(3))*axes%per_half_width(3), -1.0_sp), 1.0_sp)
    if (axes%has_third_moments) then
      ratio(:n) = real(cells%xz(:n), sp)/sizes%xr(:n)
      call quick_log_array(n, ratio, point%input(:, rain_width))
    else
      point%input(:n, rain_width) = 0
    end if
    if (cells%only_rain) then
      point%u(:n) = -1
      point%input(:n, rain_share) = 1
      point%input(:n, [droplet_size, cloud_width]) = 0
    else
      call find_tail(axes, n, sizes, cells, point%u, point%input(:, cloud_width))
      call scale_and_fade(axes, n, sizes%rain_fraction, point%u, point%v, point%w, point%beyond, &
                          point%input)
    end if
    if (cells%host%given(dissipation)) then
      point%input(:n, turbulence) = dissipation_coordinate( &
        real(cells%host%term(:n, dissipation), sp), axes%max_dissipation)
    else if (axes%inputs >= turbulence) then
      point%input(:n, turbulence) = axes%turbulence
    end if
    point%terms(:n, 1) = point%u(:n)
    point%terms(:n, 2) = point%w(:n)
    point%terms(:n, 3:direct_count) = point%input(:n, cloud_width:rain_width)
  end subroutine find_network_inputs

  !> Sets the rain's size and width as a network's hidden units see them.
  !>
  !> A host's advection leaves traces of rain in every cloud, and those must not change how its
  !> droplets collide. So for collisions both fade out below a rain fraction of about 10 trace_rain.
  pure subroutine show_rain(n, for_collisions, point)
    integer, intent(in) :: n
    logical, intent(in) :: for_collisions
    type(coordinates_t), intent(inout) :: point
    real(sp), parameter :: steepness = 2.5_sp  !< the fading takes a fifth of the range of v
    real(sp) :: least, ramp, seen
    integer :: i

    least = merge(0.0_sp, 1.0_sp, for_collisions)
    do i = 1, n
      ramp = max(min(steepness*(point%input(i, rain_share) + 1), 1.0_sp), least)
      seen = (ramp*ramp)*(3 - 2*ramp)
      point%input(i, raindrop_size) = seen*(point%w(i) + 1) - 1
      point%input(i, rain_width) = seen*point%terms(i, direct_count)
    end do
  end subroutine show_rain

  !> ln(xt) and ln(xt/xc). A cell's own nu is clamped to the calibration's range.
  pure subroutine find_tail(axes, n, sizes, cells, log_tail, width)
    type(axes_t), intent(in) :: axes
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    real(sp), intent(out) :: log_tail(n), width(n)
    real(sp) :: ratio(lanes)

    call quick_log_array(n, sizes%xc, log_tail)
    if (axes%has_third_moments) then
      ratio(:n) = real(cells%tail_share(:n), sp)
      call quick_log_array(n, ratio, width)
      width = (width*(1.0_sp/3) + real(log(threshold_mass), sp)) - log_tail
    else if (cells%host%given(nu)) then
      ratio(:n) = nu_factor(min(max(real(cells%host%term(:n, nu), sp), axes%nu(1)), axes%nu(2)), &
                            axes%nu_offset)
      call quick_log_array(n, ratio, width)
    else
      call quick_log_array(1, [axes%nu_factor], ratio)
      width = ratio(1)
    end if
    log_tail = log_tail + width
  end subroutine find_tail

  !> On entry u is ln(xt), and the widths have not faded. v is from the logarithm of the odds
  !> (tau + trace_rain)/(1 - tau + trace_cloud), so it resolves both little rain and little cloud.
  pure subroutine scale_and_fade(axes, n, tau, u, v, w, beyond, input)
    type(axes_t), intent(in) :: axes
    integer, intent(in) :: n
    real(sp), intent(in) :: tau(n)
    real(sp), intent(inout) :: u(n), w(n), input(lanes, input_count)
    real(sp), intent(out) :: v(n), beyond(n)
    real(sp) :: odds(lanes), unclamped, per_cloud, of_cloud, of_rain
    integer :: i

    do i = 1, n
      per_cloud = 1/((1 - tau(i)) + axes%trace_cloud)
      odds(i) = (tau(i) + axes%trace_rain)*per_cloud
      of_cloud = (1 + axes%trace_cloud)*((1 - tau(i))*per_cloud)
      of_rain = min(tau(i)*(1/min_sized_rain), 1.0_sp)
      of_rain = of_rain*(2 - of_rain)
      unclamped = (u(i) - axes%centre(1))*axes%per_half_width(1)
      u(i) = min(max(unclamped, -1.0_sp), 1.0_sp)
      beyond(i) = (unclamped - u(i))*(1/axes%per_half_width(1))
      w(i) = of_rain*(w(i) + 1) - 1
      input(i, droplet_size) = of_cloud*u(i)
      input(i, cloud_width) = of_cloud*min(input(i, cloud_width), widest_cloud)
      input(i, rain_width) = of_rain*min(input(i, rain_width), widest_rain)
    end do
    call quick_log_array(n, odds, v)
    v = (v - axes%centre(2))*axes%per_half_width(2)
    input(:n, rain_share) = v
  end subroutine scale_and_fade

  !> xt/xc for four moments. Clouds that have the same xt rain at much the same time.
  elemental function nu_factor(nu, offset) result(factor)
    real(sp), intent(in) :: nu, offset
    real(sp) :: factor

    factor = (nu + offset)/(nu + 1)
  end function nu_factor

  !> A coordinate from 0 to 1 across the range of dissipation rates, linear in their square root.
  elemental function dissipation_coordinate(dissipation, highest) result(across)
    real(sp), intent(in) :: dissipation, highest  !< [m2 s-3]
    real(sp) :: across

    across = sqrt(min(dissipation/max(highest, 1.0e-12_sp), 1.0_sp))
  end function dissipation_coordinate
end module warmrain_coordinates
