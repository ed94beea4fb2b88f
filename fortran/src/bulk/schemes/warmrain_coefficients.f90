!> The coefficients that a scheme returns for a block of cells, and the equations that they enter.
!>
!> Every collision rate is a coefficient times two contents. With Lc and Lr the water per unit
!> volume within the cloud and within the rain, each scheme is
!>
!>     dqr/dt =  (autoconversion Lc + accretion Lr) qc = -dqc/dt
!>     dnc/dt = -(cloud_loss Lc + accretion Lr) nc
!>     dnr/dt =  birth Lc qc - (rain_loss - breakup) Lr nr
!>
!> A scheme with third moments also has
!>
!>     dtail/dt = (tail_growth - tail_conversion) Lc tail - tail_accretion Lr tail
!>     dzr/dt   = zr_birth Lc qc + zr_accretion Lr qc + (zr_growth - zr_breakup) Lr zr
!>
!> So an empty category has zero rates, without a threshold or a division. The routine
!> specific_rates of warmrain_rate_equations states these equations in code.
module warmrain_coefficients
  use warmrain_cells, only: lanes
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: moment_count
  implicit none
  private

  !> Those of collisions are in m3 kg-1 s-1, except birth, which is in m3 kg-2 s-1.
  type, public :: coefficients_t
    real(wp) :: autoconversion(lanes)
    real(wp) :: cloud_loss(lanes)  !< of droplets by all their collisions, autoconversion included
    real(wp) :: accretion(lanes)
    real(wp) :: rain_loss(lanes)   !< of raindrops, by self-collection
    real(wp) :: birth(lanes)       !< of raindrops, by autoconversion
    real(wp) :: breakup(lanes)     !< starts at zero; a scheme without breakup leaves it alone
    real(wp) :: speed(lanes, moment_count)  !< of each moment's fall [m s-1]
    !> Replaces accretion for nc if the cloud has variance. A scheme with third moments always sets
    !> it, and the next seven.
    real(wp) :: droplet_accretion(lanes)
    real(wp) :: tail_growth(lanes)      !< by the droplets' self-collection
    real(wp) :: tail_conversion(lanes)  !< its loss by autoconversion
    real(wp) :: tail_accretion(lanes)
    real(wp) :: zr_birth(lanes), zr_accretion(lanes)  !< [m9 kg-2 s-1]
    real(wp) :: zr_growth(lanes)        !< by the raindrops' self-collection
    real(wp) :: zr_breakup(lanes)
    !> The factor of G (1 - RH) in the relative loss of each moment of the rain, from a scheme with
    !> fitted evaporation [m kg-1].
    real(wp) :: evaporation(lanes, moment_count)
  end type coefficients_t

  !> The sizes and the coefficients of collisions in single precision. The host step works with
  !> these, and a scheme that is computed in that precision can serve it without a conversion.
  type, public :: sizes_t
    real(sp), dimension(lanes) :: xc, xr, rain_fraction  !< as in cells_t
  end type sizes_t

  type, public :: single_coefficients_t
    real(sp), dimension(lanes) :: autoconversion, cloud_loss, accretion, rain_loss, birth, breakup
  end type single_coefficients_t
end module warmrain_coefficients
