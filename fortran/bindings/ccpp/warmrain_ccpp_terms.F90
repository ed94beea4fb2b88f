!> What the CCPP schemes warmrain_collisions and warmrain_column do before they call the library.
module warmrain_ccpp_terms
  use ccpp_kinds, only: kind_phys
  use warmrain, only: warmrain_not_initialised, warmrain_scheme_t
  use warmrain_ccpp_types, only: warmrain_ccpp_t
  use warmrain_host_terms, only: dissipation_term => dissipation, nu_term => nu
  use warmrain_schemes, only: scheme_traits
  use warmrain_traits, only: traits_t
  use warmrain_views, only: match
  implicit none
  private
  public :: take_terms

  !> The scheme and its optional fields. A disassociated pointer is absent when it is passed as an
  !> optional argument.
  type, public :: terms_t
    type(warmrain_scheme_t), pointer :: scheme => null()
    real(kind_phys), pointer :: nu(:, :) => null(), dissipation(:, :) => null()
  end type terms_t

contains

  !> Checks the configuration and the grid, and picks the optional fields that the scheme takes. A
  !> host passes the same fields whichever scheme is chosen at run time.
  subroutine take_terms(config, actual, stated, nu, dissipation, taken, errmsg, errflg)
    type(warmrain_ccpp_t), intent(in), target :: config
    integer, intent(in) :: actual(2), stated(2)  !< the shape of qc, and [ncol, nlev]
    real(kind_phys), intent(in), optional, target :: nu(:, :), dissipation(:, :)
    type(terms_t), intent(out) :: taken
    character(len=*), intent(out) :: errmsg
    integer, intent(out) :: errflg
    type(traits_t) :: traits

    errmsg = "the init phase of the warmrain scheme has not succeeded"
    errflg = warmrain_not_initialised
    if (.not. allocated(config%scheme)) return
    select type (scheme => config%scheme)
    type is (warmrain_scheme_t)
      taken%scheme => scheme
      traits = scheme_traits(scheme)
      if (present(nu) .and. traits%takes(nu_term)) taken%nu => nu
      if (present(dissipation) .and. traits%takes(dissipation_term)) then
        taken%dissipation => dissipation
      end if
      errmsg = ""
      errflg = 0
      call match("qc", actual, stated, errflg, errmsg)
    end select
  end subroutine take_terms
end module warmrain_ccpp_terms
