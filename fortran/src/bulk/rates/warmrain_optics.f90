!> What radiation and radar see of a block of cells, from the spectra that the scheme assumes.
!>
!> The droplets are gamma in mass with the shape nu, which is 1 for a scheme that has none. With
!> third moments, the caller first sets nu to that of the tail.
module warmrain_optics
  use warmrain_cells, only: cells_t, lanes
  use warmrain_constants, only: mass_per_radius_cubed
  use warmrain_host_terms, only: density, nu
  use warmrain_kinds, only: dp, wp
  use warmrain_power_laws, only: power
  use warmrain_schemes, only: scheme_reflectivity_shapes, scheme_t
  use warmrain_vector_math, only: log_array
  implicit none
  private
  public :: find_dbz, find_effective_radius

  real(wp), parameter, public :: least_dbz = -99  !< also that of clear air

contains

  !> 10 log10 of the sum of D**6 over droplets and raindrops, in mm6 for each m3 of the whole cell.
  pure subroutine find_dbz(scheme, has_zr, n, cells, qc, qr, dbz)
    type(scheme_t), intent(in) :: scheme
    logical, intent(in) :: has_zr  !< then the cells' xz gives the rain's part
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells  !< with the mean masses and the host's terms
    real(wp), intent(in) :: qc(n), qr(n)
    real(wp), intent(out) :: dbz(n)
    !> D**6 over the square of a drop's mass [mm6 kg-2]
    real(wp), parameter :: per_mass_squared = real((8.0e9_dp/mass_per_radius_cubed)**2, wp)
    real(wp) :: rain_shape(lanes), z(lanes)

    if (has_zr) then
      rain_shape(:n) = cells%xz(:n)/cells%xr(:n)
    else
      call scheme_reflectivity_shapes(scheme, n, cells, rain_shape)
    end if
    associate (shape => cells%host%term(:n, nu))
      z(:n) = max(qc, 0.0_wp)*(per_mass_squared*cells%xc(:n))*((shape + 2)/(shape + 1)) &
              + max(qr, 0.0_wp)*(per_mass_squared*cells%xr(:n))*rain_shape(:n)
    end associate
    z(:n) = max(z(:n)*cells%host%term(:n, density), 1.0e-20_wp)
    call log_array(n, z, dbz)
    dbz = max(dbz*real(10/log(10.0_dp), wp), least_dbz)
  end subroutine find_dbz

  !> The droplets' mean r**3 over their mean r**2 [m], or 0 without cloud water.
  !>
  !> With a = nu + 1 it is the radius of the mass a**2 xc, over G(a) = Gamma(a + 2/3)/Gamma(a). The
  !> recurrence of Gamma gives G(a) from G(a + 3), for which the expansion below is good to 2e-5.
  pure subroutine find_effective_radius(n, cells, qc, radius)
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    real(wp), intent(in) :: qc(n)
    real(wp), intent(out) :: radius(n)
    real(wp), parameter :: third = 1.0_wp/3
    real(wp) :: cubed(lanes)

    associate (a => cells%host%term(:n, nu) + 1)
      associate (z => a + (3 - third/2))  ! G(a + 3) = z**(2/3) (1 + 5/(324 z**2))
        cubed(:n) = cells%xc(:n)*real(1/mass_per_radius_cubed, wp)*(a*a/(z*z))
        call power(n, cubed, third, radius)
        radius = radius*((a + 2*third)*(a + 5*third)*(a + 8*third)) &
                 /((a*(a + 1)*(a + 2))*(1 + (5.0_wp/324)/(z*z)))
      end associate
    end associate
    radius = merge(radius, 0.0_wp, qc > 0)
  end subroutine find_effective_radius
end module warmrain_optics
